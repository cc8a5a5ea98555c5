  ! The life of a solver, the statement of its problem, and checkpoints.

  ! The C handle is made by the first call that can use a new one.
  subroutine create(self)
    class(ahs_solver), intent(inout) :: self

    if (.not. c_associated(self%handle)) self%handle = ahs_create()
  end subroutine create

  ! Frees the solver at once; it may then be declared or loaded anew.
  subroutine destroy(self)
    class(ahs_solver), intent(inout) :: self
    type(callback), pointer :: first
    real(dp) :: tolerance

    if (.not. c_associated(self%handle)) return
    ! As in C, a solver is not freed from inside its own callback.
    if (ahs_get_real(self%handle, c_string('tolerance'), tolerance) == AHS_ERROR_BUSY) return
    call ahs_destroy(self%handle)
    self%handle = c_null_ptr
    self%dimension = 0
    do while (associated(self%callbacks))
      first => self%callbacks
      self%callbacks => first%next
      deallocate (first)
    end do
  end subroutine destroy

  impure elemental subroutine finalize(self)
    type(ahs_solver), intent(inout) :: self

    call destroy(self)
  end subroutine finalize

  ! Two owners of one handle would free it twice.
  impure elemental subroutine refuse_copy(self, other)
    class(ahs_solver), intent(inout) :: self
    type(ahs_solver), intent(in) :: other

    if (c_associated(other%handle)) call fail(AHS_ERROR_ARGUMENT, &
      'a solver in use cannot be assigned: copy it with save_buffer and load_buffer')
    call destroy(self)
  end subroutine refuse_copy

  ! For the raw calls of ahs_c. The solver still owns it.
  type(c_ptr) function c_handle(self)
    class(ahs_solver), intent(in) :: self

    c_handle = self%handle
  end function c_handle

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
      if (ahs_get_int(self%handle, c_string(key), value) /= AHS_OK) value = 0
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
    status = ahs_declare(self%handle, c_string(coordinates), c_string(unknowns), choice)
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

    call report(self, ahs_set_parameter(self%handle, c_string(name), real(value), aimag(value)), &
      stat, errmsg)
  end subroutine set_parameter_complex

  subroutine set_equation(self, text, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    character(*), intent(in) :: text
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call report(self, ahs_set_equation(self%handle, c_string(text)), stat, errmsg)
  end subroutine set_equation

  recursive subroutine set_initial(self, t0, text, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    real(dp), intent(in) :: t0
    character(*), intent(in) :: text
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call report(self, ahs_set_initial(self%handle, t0, c_string(text)), stat, errmsg)
  end subroutine set_initial

  subroutine add_stop(self, t, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    real(dp), intent(in) :: t
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call report(self, ahs_add_stop(self%handle, t), stat, errmsg)
  end subroutine add_stop

  recursive subroutine save(self, path, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    character(*), intent(in) :: path
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call report(self, ahs_save(self%handle, c_string(path)), stat, errmsg)
  end subroutine save

  subroutine load(self, path, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    character(*), intent(in) :: path
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(i32) :: status

    call create(self)
    status = ahs_load(self%handle, c_string(path))
    call report_new_problem(self, status, stat, errmsg)
  end subroutine load

  recursive subroutine save_buffer(self, buffer, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    integer(c_int8_t), allocatable, target, intent(out) :: buffer(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(i64) :: bytes, written
    integer(i32) :: status

    status = ahs_save_buffer(self%handle, c_null_ptr, 0_i64, bytes)
    if (status == AHS_OK) then
      allocate (buffer(bytes))
      status = ahs_save_buffer(self%handle, c_loc(buffer), bytes, written)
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
    status = ahs_load_buffer(self%handle, address, size(buffer, kind=i64))
    call report_new_problem(self, status, stat, errmsg)
  end subroutine load_buffer
