! A puff of pollutant in a sheared, veering wind, on the whole plane:
!
!     u_t + (2 + y/2) u_x + cos(t) u_y = 0.1 u_xx + 0.05 u_yy
!
! The program gives the equation, the initial data and a tolerance; the library finds the basis.
program plume
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use ahs
  implicit none

  real(dp), parameter :: tolerance = 1e-8_dp, pi = acos(-1.0_dp)
  type(ahs_solver) :: solver
  real(dp) :: center(2), scale(2), estimate, error
  integer :: order(2), axis, t

  call solver%declare('x y', 'u')
  call solver%set('tolerance', tolerance)
  call solver%set_equation('u_t = 0.1*u_xx + 0.05*u_yy - (2 + y/2)*u_x - cos(t)*u_y')
  call solver%set_initial(0.0_dp, 'a = exp(-(x^2 + y^2)/0.18) / (0.18*pi);'// &
    'b = exp(-((x - 0.6)^2 + (y - 0.4)^2)/0.125) / (0.125*pi);'// &
    'u = a + b/2')

  print '(a5, a18, a16, a10, a11, a12)', 'time', 'center', 'scale', 'order', 'estimate', 'true error'
  do t = 0, 10
    call solver%advance(real(t, dp))
    do axis = 1, 2
      call solver%get_basis(axis, order(axis), center(axis), scale(axis))
    end do
    call solver%get('error.estimate', estimate)
    error = true_error(real(t, dp))
    print '(i5, 2f9.3, 2f8.3, 2i5, es11.2, es12.2)', t, center, scale, order, estimate, error
  end do
  call solver%destroy()
  if (error > tolerance) error stop 'the tolerance was missed'

contains

  ! A normal density stays one. This one starts at (x0, y0) with variance v in every direction.
  elemental real(dp) function puff(t, x, y, x0, y0, v)
    real(dp), intent(in) :: t, x, y, x0, y0, v
    real(dp) :: dx, dy, xx, xy, yy, det

    dx = x - (x0 + (2 + y0/2)*t + (1 - cos(t))/2)
    dy = y - (y0 + sin(t))
    xx = v + 0.2_dp*t + v*t**2/4 + t**3/120
    xy = v*t/2 + t**2/40
    yy = v + 0.1_dp*t
    det = xx*yy - xy**2
    puff = exp(-(yy*dx**2 - 2*xy*dx*dy + xx*dy**2)/(2*det))/(2*pi*sqrt(det))
  end function puff

  ! The relative L2 error, on a uniform grid that covers the exact solution.
  real(dp) function true_error(t)
    real(dp), intent(in) :: t
    integer, parameter :: n = 160
    real(dp) :: place(n), x(n), y(n)
    real(dp), allocatable :: u(:, :), exact(:, :)
    integer :: j

    place = [(2.0_dp*j/(n - 1) - 1, j=0, n - 1)]
    x = 2*t + place*(4 + 2.8_dp*t)
    y = sin(t) + place*(3 + 0.7_dp*t)
    allocate (u(n, n), exact(n, n))
    call solver%evaluate_grid('u', x, y, u)
    do j = 1, n
      exact(:, j) = puff(t, x, y(j), 0.0_dp, 0.0_dp, 0.09_dp) &
        + puff(t, x, y(j), 0.6_dp, 0.4_dp, 0.0625_dp)/2
    end do
    true_error = norm2(u - exact)/norm2(exact)
  end function true_error

end program plume
