! Callbacks as module procedures with user data. These need no executable stack.
module callback_procedures
  use checks
  implicit none

  type :: decay
    real(dp) :: rate
    integer :: calls = 0
  end type decay

contains

  ! Of u and u_x: decay, and a drift at speed 1.
  subroutine decay_and_drift(t, points, args, values, user, stat)
    real(dp), intent(in) :: t, points(:, :), args(:, :)
    real(dp), intent(out) :: values(:)
    class(*), intent(inout) :: user
    integer, intent(inout) :: stat

    call expect(all(shape(args) == [size(values), 2]), 'a column for each argument')
    select type (user)
    type is (decay)
      values = -user%rate*args(:, 1) - args(:, 2)
      user%calls = user%calls + 1
    class default
      stat = -2
    end select
  end subroutine decay_and_drift

  subroutine vortex(t, points, args, values, user, stat)
    real(dp), intent(in) :: t, points(:, :)
    complex(dp), intent(in) :: args(:, :)
    complex(dp), intent(out) :: values(:)
    class(*), intent(inout) :: user
    integer, intent(inout) :: stat

    call expect(size(args, 2) == 0 .and. size(points, 2) == 2, 'two axes and no arguments')
    values = cmplx(t*points(:, 1), points(:, 2), dp)*exp(-sum(points**2, 2))
  end subroutine vortex

  subroutine other_solution(t, points, args, values, user, stat)
    real(dp), intent(in) :: t, points(:, :), args(:, :)
    real(dp), intent(out) :: values(:)
    class(*), intent(inout) :: user
    integer, intent(inout) :: stat

    select type (user)
    type is (ahs_solver)
      call user%evaluate('u', points, values)
    end select
  end subroutine other_solution

  ! Multiplication by minus the coordinate, from the three-term recurrence.
  subroutine minus_x(t, basis, input, output, user, stat)
    real(dp), intent(in) :: t
    type(ahs_axis), intent(in) :: basis(:)
    real(dp), intent(in) :: input(:)
    real(dp), intent(out) :: output(:)
    class(*), intent(inout) :: user
    integer, intent(inout) :: stat
    integer :: n

    output = -basis(1)%center*input
    do n = 1, basis(1)%order
      output(n:n + 1) = output(n:n + 1) - sqrt(n/2.0_dp)/basis(1)%scale*input(n + 1:n:-1)
    end do
  end subroutine minus_x

  subroutine times_i(t, basis, input, output, user, stat)
    real(dp), intent(in) :: t
    type(ahs_axis), intent(in) :: basis(:)
    complex(dp), intent(in) :: input(:)
    complex(dp), intent(out) :: output(:)
    class(*), intent(inout) :: user
    integer, intent(inout) :: stat

    output = (0.0_dp, 1.0_dp)*input
  end subroutine times_i

  subroutine cancel_at_once(t, dt, estimate, user, stat)
    real(dp), intent(in) :: t, dt, estimate
    class(*), intent(inout) :: user
    integer, intent(inout) :: stat

    select type (user)
    type is (real(dp))
      user = t
    end select
    stat = 1
  end subroutine cancel_at_once

  ! As if a second rank held the same fields.
  subroutine twin_rank(operation, values, user, stat)
    integer, intent(in) :: operation
    real(dp), intent(inout) :: values(:)
    class(*), intent(inout) :: user
    integer, intent(inout) :: stat

    if (operation == AHS_SUM) values = 2*values
    select type (user)
    type is (integer)
      user = user + 1
    end select
  end subroutine twin_rank

end module callback_procedures

program callbacks
  use callback_procedures
  implicit none

  real(dp), parameter :: x(3) = [-1.0_dp, 0.5_dp, 2.0_dp]

  call functions()
  call complex_function()
  call nested_solvers()
  call operators()
  call monitor_and_reduction()

contains

  subroutine functions()
    type(ahs_solver) :: solver
    type(decay), target :: model
    character(200) :: message
    real(dp) :: values(3)
    integer :: stat

    call start(solver, '')
    call solver%bind_function('g', decay_and_drift)
    call solver%set_equation('u_t = u_xx + g(u, u_x)', stat, message)
    if (stat == AHS_OK) call solver%advance(1.0_dp, stat, message)
    call expect(stat == AHS_ERROR_CALLBACK .and. index(message, "'g'") > 0, 'a failure is named')

    model%rate = 0.5_dp
    call solver%bind_function('g', decay_and_drift, model, steady=.true.)
    call solver%advance(1.0_dp)
    call solver%evaluate('u', x, values)
    call expect(all(abs(values - exp(-0.5_dp)*heat(1.0_dp, x - 1)) < near), 'a function of u, u_x')
    call expect(model%calls > 0, 'the user data is shared, not copied')
    call solver%bind_complex_function('h', vortex, stat=stat)
    call expect(stat == AHS_ERROR_ARGUMENT, 'a real solver refuses a complex function')
  end subroutine functions

  subroutine complex_function()
    type(ahs_solver) :: solver
    complex(dp) :: values(1)

    call solver%declare('x y', 'u', AHS_COMPLEX)
    call solver%bind_complex_function('vortex', vortex)
    call solver%set_initial(3.0_dp, 'u = vortex')
    call solver%evaluate('u', reshape([1.0_dp, 0.5_dp], [1, 2]), values)
    call expect(abs(values(1) - (3.0_dp, 0.5_dp)*exp(-1.25_dp)) < near, 'complex initial data')
  end subroutine complex_function

  subroutine nested_solvers()
    type(ahs_solver), target :: inner
    type(ahs_solver) :: outer
    real(dp) :: values(3)

    call start(inner, '')
    call start(outer, '')
    call outer%bind_function('w', other_solution, inner)
    call outer%evaluate('u + w', x, values)
    call expect(all(abs(values - 2*heat(0.0_dp, x)) < near), 'a callback may use another solver')
  end subroutine nested_solvers

  subroutine operators()
    type(ahs_solver) :: solver
    real(dp) :: values(3)
    complex(dp) :: turned(3)

    call start(solver, '')
    call solver%bind_operator('a', minus_x, steady=.true.)
    call solver%set_equation('u_t = a(u)')
    call solver%advance(0.5_dp)
    call solver%evaluate('u', x, values)
    call expect(all(abs(values - exp(-x**2/2 - x/2)) < near), 'a real operator')

    call start(solver, '', AHS_COMPLEX)
    call solver%bind_complex_operator('a', times_i)
    call solver%set_equation('u_t = a(u)')
    call solver%advance(1.0_dp)
    call solver%evaluate('u', x, turned)
    call expect(all(abs(turned - exp(cmplx(-x**2/2, 1, dp))) < near), 'a complex operator')
  end subroutine operators

  subroutine monitor_and_reduction()
    type(ahs_solver) :: solver
    real(dp), target :: seen
    integer, target :: reductions
    real(dp) :: t, values(3)
    integer :: stat

    reductions = 0
    call solver%set_reduction(twin_rank, reductions)
    call solver%set_monitor(cancel_at_once, seen)
    call solver%declare('x', 'u')
    call solver%set_equation('u_t = u_xx - 2*t*u_x')
    call solver%set_initial(0.0_dp, 'u = exp(-x^2/2)')
    call solver%advance(1.0_dp, stat)
    call solver%get('time', t)
    call expect(stat == AHS_ERROR_CANCELLED .and. abs(t - seen) <= 0, 'the monitor cancels')
    call solver%set_monitor()
    call solver%advance(1.0_dp)
    call solver%evaluate('u', x, values)
    call expect(all(abs(values - heat(1.0_dp, x - 1)) < near), 'and the run goes on')
    call expect(reductions > 0, 'the reduction is called')
  end subroutine monitor_and_reduction

end program callbacks
