  ! The statement of a problem, and checkpoints.

  ! `report` for the calls that may change the dimension and the scalar.
  subroutine report_new_problem(self, status, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    integer(i32), intent(in) :: status
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(callback), pointer :: bound

    if (status == AHS_OK) then
      self%dimension = layout_key('dimension')
      self%scalar = layout_key('scalar')
      bound => self%callbacks
      do while (associated(bound))
        bound%dimension = self%dimension
        bound%scalar = self%scalar
        bound => bound%next
      end do
    end if
    call report(self, status, stat, errmsg)
  contains
    ! A checkpoint may hold a solver that was never declared, and then has no such keys.
    integer function layout_key(key)
      character(*), intent(in) :: key
      integer(i64) :: value

      value = 0
      if (ahs_get_int(c_handle(self), c_string(key), value) /= AHS_OK) value = 0
      layout_key = int(value)
    end function layout_key
  end subroutine report_new_problem

  ! `scalar` is AHS_REAL, the default, or AHS_COMPLEX.
  subroutine declare(self, coordinates, unknowns, scalar, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    character(*), intent(in) :: coordinates, unknowns
    integer, intent(in), optional :: scalar
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(i32) :: choice, status

    choice = AHS_REAL
    if (present(scalar)) choice = int(scalar, i32)
    call create(self)
    status = ahs_declare(c_handle(self), c_string(coordinates), c_string(unknowns), choice)
    call report_new_problem(self, status, stat, errmsg)
  end subroutine declare

  subroutine set_parameter_real(self, name, value, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    character(*), intent(in) :: name
    real(dp), intent(in) :: value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call set_parameter_complex(self, name, cmplx(value, 0, dp), stat, errmsg)
  end subroutine set_parameter_real

  subroutine set_parameter_complex(self, name, value, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    character(*), intent(in) :: name
    complex(dp), intent(in) :: value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call claim(self)
    call report(self, ahs_set_parameter(c_handle(self), c_string(name), real(value), &
      aimag(value)), stat, errmsg)
  end subroutine set_parameter_complex

  subroutine set_equation(self, text, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    character(*), intent(in) :: text
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call claim(self)
    call report(self, ahs_set_equation(c_handle(self), c_string(text)), stat, errmsg)
  end subroutine set_equation

  subroutine set_background(self, text, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    character(*), intent(in) :: text
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call claim(self)
    call report(self, ahs_set_background(c_handle(self), c_string(text)), stat, errmsg)
  end subroutine set_background

  recursive subroutine set_initial(self, t0, text, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    real(dp), intent(in) :: t0
    character(*), intent(in) :: text
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call claim(self)
    call report(self, ahs_set_initial(c_handle(self), t0, c_string(text)), stat, errmsg)
  end subroutine set_initial

  subroutine add_stop(self, t, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    real(dp), intent(in) :: t
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call claim(self)
    call report(self, ahs_add_stop(c_handle(self), t), stat, errmsg)
  end subroutine add_stop

  recursive subroutine save(self, path, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    character(*), intent(in) :: path
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call report(self, ahs_save(c_handle(self), c_string(path)), stat, errmsg)
  end subroutine save

  subroutine load(self, path, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    character(*), intent(in) :: path
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(i32) :: status

    call create(self)
    status = ahs_load(c_handle(self), c_string(path))
    call report_new_problem(self, status, stat, errmsg)
  end subroutine load

  recursive subroutine save_buffer(self, buffer, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    integer(c_int8_t), allocatable, target, intent(out) :: buffer(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(i64) :: bytes, written
    integer(i32) :: status

    status = ahs_save_buffer(c_handle(self), c_null_ptr, 0_i64, bytes)
    if (status == AHS_OK) then
      allocate (buffer(bytes))
      status = ahs_save_buffer(c_handle(self), c_loc(buffer), bytes, written)
    end if
    call report(self, status, stat, errmsg)
  end subroutine save_buffer

  subroutine load_buffer(self, buffer, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    integer(c_int8_t), contiguous, target, intent(in) :: buffer(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_ptr) :: address
    integer(i32) :: status

    address = c_null_ptr
    if (size(buffer, kind=i64) > 0) address = c_loc(buffer(1))
    call create(self)
    status = ahs_load_buffer(c_handle(self), address, size(buffer, kind=i64))
    call report_new_problem(self, status, stat, errmsg)
  end subroutine load_buffer
