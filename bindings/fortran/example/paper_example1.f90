! Example 1 of Chou, Shao and Xia, "Adaptive Hermite spectral methods in unbounded domains":
!
!     u_t = u_xx + f,   u = exp(i (t+1) x - (x - 2t)^2 / (4 (t+1))) / sqrt(t+1)
!
! The basis must move, scale and grow. The defaults of the threshold controller are this example's.
program paper_example1
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use ahs
  implicit none

  character(*), parameter :: &
    exact = 'exact = exp(i*(t+1)*x - (x - 2*t)^2/(4*(t+1))) / sqrt(t+1);', &
    source = 'f = exact * ((x - 2*t) + (t+1)^3 + 2*i*(x - t)*(t+1)) / (t+1);'
  character(*), parameter :: techniques(3) = [character(7) :: 'move', 'scale', 'coarsen']
  type(ahs_solver) :: solver
  real(dp) :: center, scale, frequency, error, bound, loss
  complex(dp) :: difference, norm
  integer :: quarter, order, steps, adaptations, k

  call solver%declare('x', 'u', AHS_COMPLEX)
  call solver%set('controller', 'threshold')
  call solver%set('stepper', 'exponential')
  call solver%set('dt', 2e-4_dp)
  call solver%set_basis(1, order=40, center=0.0_dp, scale=1.0_dp)
  call solver%set_equation(exact//source//'u_t = u_xx + f')
  call solver%set_initial(0.0_dp, exact//'u = exact')

  print '(a5, a9, a8, a7, 2a11)', 'time', 'center', 'scale', 'order', 'frequency', 'error'
  do quarter = 0, 8
    call solver%advance(quarter/4.0_dp)
    call solver%get_basis(1, order, center, scale)
    call solver%integrate(exact//'abs2(u - exact)', difference)
    call solver%integrate(exact//'abs2(exact)', norm)
    call solver%get('indicator.frequency', frequency)
    error = sqrt(real(difference)/real(norm))
    print '(f5.2, f9.4, f8.4, i7, 2es11.2)', quarter/4.0_dp, center, scale, order, frequency, error
  end do

  call solver%get('steps', steps)
  call solver%get('history.count', adaptations)
  print '(/, i0, a, i0, a, /, 7x, 2a11)', steps, ' steps, ', adaptations, ' adaptations', &
    'bound', 'exact loss'
  do k = 1, size(techniques)
    call solver%get('bound.'//techniques(k), bound)
    call solver%get('loss.'//techniques(k), loss)
    print '(a, 2es11.2)', techniques(k), bound, loss
  end do
  call solver%destroy()
  if (error > 1e-8_dp) error stop 'the error is too large'
end program paper_example1
