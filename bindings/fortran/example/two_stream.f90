! The two-stream instability of a plasma, periodic in x and unbounded in v:
!
!     f_t + v f_x + E f_v = 0,   E_x = (the integral of f over v) - 1
!
! The field grows at a rate that must solve the dispersion relation, until it traps the streams in a
! vortex. All along, the energy is conserved.
program two_stream
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use ahs
  implicit none

  real(dp), parameter :: tolerance = 1e-4_dp, pi = acos(-1.0_dp)
  ! Twice the energy of the field. The Gaussian has the integral 1 over v.
  character(*), parameter :: field_energy = 'dx(invlap(integral(f, v)))^2 * exp(-v^2)/sqrt(pi)'
  ! The dielectric function at the wavenumber 1/2, for a wave that only grows.
  character(*), parameter :: dielectric = 'f0 = exp(-v^2/2)/sqrt(2*pi);'// &
    '(f0 - 4*f0*v^2*(2 - v^2)/(v^2 + 4*rate^2))/(4*pi)'
  type(ahs_solver) :: solver
  real(dp) :: field(0:9), energy(0:9), rate, residual
  integer :: j

  call solver%declare('x v', 'f')
  call solver%set('tolerance', tolerance)
  call solver%set('period.x', 4*pi)
  call solver%set_equation('E = dx(invlap(integral(f, v))); f_t = -v*f_x - E*f_v')
  call solver%set_initial(0.0_dp, 'f = (1 + 0.001*cos(x/2)) * v^2*exp(-v^2/2)/sqrt(2*pi)')

  print '(a5, a11, a10)', 'time', 'field', 'energy'
  do j = 0, 9
    call solver%advance(3.0_dp*j)
    call solver%integrate(field_energy, field(j))
    call solver%integrate('v^2*f', energy(j))
    energy(j) = energy(j) + field(j)
    print '(i5, es11.2, f10.3)', 3*j, field(j), energy(j)
  end do

  ! From t = 18 to 21 the damped waves are gone, and the growing one is still small.
  rate = log(field(7)/field(6))/6
  call solver%set_parameter('rate', rate)
  call solver%integrate(dielectric, residual)
  print '(a, f6.3, a, f7.3)', 'growth rate', rate, ', residual', residual
  call solver%destroy()
  if (any(abs(energy/energy(0) - 1) > tolerance)) error stop 'the energy has drifted'
  if (abs(residual) > 0.02_dp) error stop 'the growth rate is not that of the theory'
end program two_stream
