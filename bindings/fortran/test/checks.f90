! What the test programs share.
module checks
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use ahs
  implicit none

  real(dp), parameter :: pi = acos(-1.0_dp)
  ! Values are of order 1, and the default tolerance is 1e-8 in the L2 norm.
  real(dp), parameter :: near = 2e-8_dp, rounding = 1e-13_dp

contains

  subroutine expect(condition, what)
    logical, intent(in) :: condition
    character(*), intent(in) :: what

    if (condition) return
    print '(2a)', 'not true: ', what
    error stop 1
  end subroutine expect

  subroutine start(solver, equation, scalar)
    type(ahs_solver), intent(out) :: solver
    character(*), intent(in) :: equation
    integer, intent(in), optional :: scalar

    call solver%declare('x', 'u', scalar)
    call solver%set_initial(0.0_dp, 'u = exp(-x^2/2)')
    if (equation /= '') call solver%set_equation(equation)
  end subroutine start

  ! The solution of u_t = u_xx from the data of `start`.
  elemental real(dp) function heat(t, x)
    real(dp), intent(in) :: t, x

    heat = exp(-x**2/(2 + 4*t))/sqrt(1 + 2*t)
  end function heat

end module checks
