! Example 2 of Chou, Shao and Xia, "Adaptive Hermite spectral methods in unbounded domains":
!
!     u_t = u_xx + f,   u = exp(-y^2) sin y,   y = x + 4 - 2 |t - 2|
!
! The solution travels left, turns round at t = 2, and reaches x = 4 at t = 6. Only a basis that
! can move both ways keeps up with it.
program paper_example2
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use ahs
  implicit none

  character(*), parameter :: directions(4) = [character(5) :: 'both', 'right', 'none', 'left']
  real(dp) :: centers(4), errors(4)
  integer :: k

  print '(a9, a9, a11)', 'direction', 'center', 'error'
  do k = 1, size(directions)
    call run(directions(k), centers(k), errors(k))
    print '(a5, f13.4, es11.2)', directions(k), centers(k), errors(k)
  end do
  if (errors(1) > 1e-6_dp .or. abs(centers(1) - 4) > 0.1_dp) error stop 'the basis fell behind'
  if (any(errors(2:) < 100*errors(1))) error stop 'a one-sided run kept up'

contains

  subroutine run(direction, center, error)
    character(*), intent(in) :: direction
    real(dp), intent(out) :: center, error
    character(*), parameter :: &
      exact = 'y = x + 4 - 2*abs(t - 2); exact = exp(-y^2)*sin(y);', &
      source = 'v = 2 - 4*step(t - 2); f = exp(-y^2)*((3 - 2*y*(v + 2*y))*sin(y) + (v + 4*y)*cos(y));'
    type(ahs_solver) :: solver  ! freed on return
    real(dp) :: difference, norm

    call solver%declare('x', 'u')
    call solver%set('controller', 'threshold')
    call solver%set('stepper', 'exponential')
    call solver%set('dt', 1e-3_dp)
    call solver%set('scale.enabled', .false.)
    call solver%set('order.enabled', .false.)
    call solver%set('move.direction', direction)
    call solver%set('move.threshold', 1.0005_dp)
    call solver%set('move.step', 0.0005_dp)
    call solver%set('move.max', 0.2_dp)
    call solver%set_basis(1, order=24, center=0.0_dp, scale=1.2_dp)
    call solver%set_equation(exact//source//'u_t = u_xx + f')
    call solver%set_initial(0.0_dp, exact//'u = exact')
    call solver%advance(6.0_dp)

    call solver%get_basis(1, center=center)
    call solver%integrate(exact//'(u - exact)^2', difference)
    call solver%integrate(exact//'exact^2', norm)
    error = sqrt(difference/norm)
  end subroutine run

end program paper_example2
