  ! Callbacks. `user` must be a target that lives as long as the callback is bound.

  subroutine bind_function(self, name, f, user, steady, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    character(*), intent(in) :: name
    procedure(ahs_real_function) :: f
    class(*), target, optional :: user
    logical, intent(in), optional :: steady
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(callback), pointer :: new
    integer(i32) :: status

    call claim(self)
    if (refused(self, AHS_REAL, stat, errmsg)) return
    new => new_callback(self, name, user)
    new%real_function => f
    status = ahs_bind_function(c_handle(self), c_string(name), c_funloc(call_function), &
      c_loc(new), merge(AHS_STEADY, 0_i32, logical_or(steady, .false.)))
    call keep(self, new, status, stat, errmsg)
  end subroutine bind_function

  subroutine bind_complex_function(self, name, f, user, steady, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    character(*), intent(in) :: name
    procedure(ahs_complex_function) :: f
    class(*), target, optional :: user
    logical, intent(in), optional :: steady
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(callback), pointer :: new
    integer(i32) :: status

    call claim(self)
    if (refused(self, AHS_COMPLEX, stat, errmsg)) return
    new => new_callback(self, name, user)
    new%complex_function => f
    status = ahs_bind_function(c_handle(self), c_string(name), c_funloc(call_function), &
      c_loc(new), merge(AHS_STEADY, 0_i32, logical_or(steady, .false.)))
    call keep(self, new, status, stat, errmsg)
  end subroutine bind_complex_function

  subroutine bind_operator(self, name, f, user, steady, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    character(*), intent(in) :: name
    procedure(ahs_real_operator) :: f
    class(*), target, optional :: user
    logical, intent(in), optional :: steady
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(callback), pointer :: new
    integer(i32) :: status

    call claim(self)
    if (refused(self, AHS_REAL, stat, errmsg)) return
    new => new_callback(self, name, user)
    new%real_operator => f
    status = ahs_bind_operator(c_handle(self), c_string(name), c_funloc(call_operator), &
      c_loc(new), merge(AHS_STEADY, 0_i32, logical_or(steady, .false.)))
    call keep(self, new, status, stat, errmsg)
  end subroutine bind_operator

  subroutine bind_complex_operator(self, name, f, user, steady, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    character(*), intent(in) :: name
    procedure(ahs_complex_operator) :: f
    class(*), target, optional :: user
    logical, intent(in), optional :: steady
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(callback), pointer :: new
    integer(i32) :: status

    call claim(self)
    if (refused(self, AHS_COMPLEX, stat, errmsg)) return
    new => new_callback(self, name, user)
    new%complex_operator => f
    status = ahs_bind_operator(c_handle(self), c_string(name), c_funloc(call_operator), &
      c_loc(new), merge(AHS_STEADY, 0_i32, logical_or(steady, .false.)))
    call keep(self, new, status, stat, errmsg)
  end subroutine bind_complex_operator

  ! Without `f`, removes the monitor.
  subroutine set_monitor(self, f, user, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    procedure(ahs_step_monitor), optional :: f
    class(*), target, optional :: user
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(callback), pointer :: new
    type(c_funptr) :: trampoline

    call create(self)
    new => new_callback(self, '(monitor)', user)
    trampoline = c_null_funptr
    if (present(f)) then
      new%monitor => f
      trampoline = c_funloc(call_monitor)
    end if
    call keep(self, new, ahs_set_monitor(c_handle(self), trampoline, c_loc(new)), stat, errmsg)
  end subroutine set_monitor

  ! Without `f`, removes the reduction.
  subroutine set_reduction(self, f, user, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    procedure(ahs_rank_reduction), optional :: f
    class(*), target, optional :: user
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(callback), pointer :: new
    type(c_funptr) :: trampoline

    call create(self)
    new => new_callback(self, '(reduction)', user)
    trampoline = c_null_funptr
    if (present(f)) then
      new%reduction => f
      trampoline = c_funloc(call_reduction)
    end if
    call keep(self, new, ahs_set_reduction(c_handle(self), trampoline, c_loc(new)), stat, errmsg)
  end subroutine set_reduction

  function new_callback(self, name, user) result(new)
    class(ahs_solver), intent(in) :: self
    character(*), intent(in) :: name
    class(*), target, optional :: user
    type(callback), pointer :: new

    allocate (new)
    new%name = trim(adjustl(name))
    new%dimension = self%dimension
    new%scalar = self%scalar
    new%user => new%no_user
    if (present(user)) new%user => user
  end function new_callback

  ! Takes a callback that C has accepted, and frees the one that it replaces.
  subroutine keep(self, new, status, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    type(callback), pointer, intent(inout) :: new
    integer(i32), intent(in) :: status
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(callback), pointer :: before, old

    if (status == AHS_OK) then
      new%next => self%callbacks
      self%callbacks => new
      before => new
      do while (associated(before%next))
        old => before%next
        if (old%name == new%name) then
          before%next => old%next
          deallocate (old)
          exit
        end if
        before => old
      end do
    else
      deallocate (new)
    end if
    call report(self, status, stat, errmsg)
  end subroutine keep

  ! The trampolines are module procedures, so they need no executable stack. They give -1 if a load
  ! has changed the scalar under a callback.

  recursive integer(i32) function call_function(t, count, points, args, out, user) bind(c, name='')
    real(dp), value :: t
    integer(i64), value :: count
    type(c_ptr), value :: points, args, out, user
    type(callback), pointer :: bound
    real(dp), pointer :: places(:, :), real_args(:, :), real_values(:)
    complex(dp), pointer :: complex_args(:, :), complex_values(:)
    type(c_ptr) :: blocks
    integer(i64) :: args_shape(2)
    integer :: stat

    call c_f_pointer(user, bound)
    call c_f_pointer(points, places, [count, int(bound%dimension, i64)])
    args_shape = [count, int(ahs_argument_count(), i64)]
    ! An empty array needs some address too.
    blocks = merge(args, out, c_associated(args))
    stat = 0
    if (bound%scalar == AHS_REAL .and. associated(bound%real_function)) then
      call c_f_pointer(blocks, real_args, args_shape)
      call c_f_pointer(out, real_values, [count])
      call bound%real_function(t, places, real_args, real_values, bound%user, stat)
    else if (bound%scalar == AHS_COMPLEX .and. associated(bound%complex_function)) then
      call c_f_pointer(blocks, complex_args, args_shape)
      call c_f_pointer(out, complex_values, [count])
      call bound%complex_function(t, places, complex_args, complex_values, bound%user, stat)
    else
      stat = -1
    end if
    call_function = int(stat, i32)
  end function call_function

  recursive integer(i32) function call_operator(t, dimension, orders, frames, doubles, input, out, &
      user) bind(c, name='')
    real(dp), value :: t
    integer(i32), value :: dimension
    integer(i64), intent(in) :: orders(dimension)
    real(dp), intent(in) :: frames(4, dimension)
    integer(i64), value :: doubles
    type(c_ptr), value :: input, out, user
    type(callback), pointer :: bound
    real(dp), pointer :: real_input(:), real_output(:)
    complex(dp), pointer :: complex_input(:), complex_output(:)
    type(ahs_axis) :: basis(dimension)
    integer :: k, stat

    call c_f_pointer(user, bound)
    do k = 1, dimension
      basis(k) = ahs_axis(int(orders(k)), frames(1, k), frames(2, k), frames(3, k), frames(4, k))
    end do
    stat = 0
    if (bound%scalar == AHS_REAL .and. associated(bound%real_operator)) then
      call c_f_pointer(input, real_input, [doubles])
      call c_f_pointer(out, real_output, [doubles])
      call bound%real_operator(t, basis, real_input, real_output, bound%user, stat)
    else if (bound%scalar == AHS_COMPLEX .and. associated(bound%complex_operator)) then
      call c_f_pointer(input, complex_input, [doubles/2])
      call c_f_pointer(out, complex_output, [doubles/2])
      call bound%complex_operator(t, basis, complex_input, complex_output, bound%user, stat)
    else
      stat = -1
    end if
    call_operator = int(stat, i32)
  end function call_operator

  recursive integer(i32) function call_monitor(t, dt, estimate, user) bind(c, name='')
    real(dp), value :: t, dt, estimate
    type(c_ptr), value :: user
    type(callback), pointer :: bound
    integer :: stat

    call c_f_pointer(user, bound)
    stat = 0
    call bound%monitor(t, dt, estimate, bound%user, stat)
    call_monitor = int(stat, i32)
  end function call_monitor

  recursive integer(i32) function call_reduction(operation, count, values, user) bind(c, name='')
    integer(i32), value :: operation
    integer(i64), value :: count
    real(dp), intent(inout) :: values(count)
    type(c_ptr), value :: user
    type(callback), pointer :: bound
    integer :: stat

    call c_f_pointer(user, bound)
    stat = 0
    call bound%reduction(int(operation), values, bound%user, stat)
    call_reduction = int(stat, i32)
  end function call_reduction
