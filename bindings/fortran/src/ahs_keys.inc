  ! Options and counters.

  subroutine set_real(self, key, value, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    character(*), intent(in) :: key
    real(dp), intent(in) :: value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call create(self)
    call report(self, ahs_set_real(c_handle(self), c_string(key), value), stat, errmsg)
  end subroutine set_real

  subroutine set_int64(self, key, value, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    character(*), intent(in) :: key
    integer(i64), intent(in) :: value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call create(self)
    call report(self, ahs_set_int(c_handle(self), c_string(key), value), stat, errmsg)
  end subroutine set_int64

  subroutine set_int32(self, key, value, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    character(*), intent(in) :: key
    integer(i32), intent(in) :: value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call set_int64(self, key, int(value, i64), stat, errmsg)
  end subroutine set_int32

  subroutine set_logical(self, key, value, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    character(*), intent(in) :: key
    logical, intent(in) :: value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call set_int64(self, key, merge(1_i64, 0_i64, value), stat, errmsg)
  end subroutine set_logical

  subroutine set_string(self, key, value, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    character(*), intent(in) :: key, value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call create(self)
    call report(self, ahs_set_string(c_handle(self), c_string(key), c_string(value)), stat, errmsg)
  end subroutine set_string

  recursive subroutine get_real(self, key, value, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    character(*), intent(in) :: key
    real(dp), intent(out) :: value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    value = 0
    call report(self, ahs_get_real(c_handle(self), c_string(key), value), stat, errmsg)
  end subroutine get_real

  recursive subroutine get_int64(self, key, value, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    character(*), intent(in) :: key
    integer(i64), intent(out) :: value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    value = 0
    call report(self, ahs_get_int(c_handle(self), c_string(key), value), stat, errmsg)
  end subroutine get_int64

  recursive subroutine get_int32(self, key, value, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    character(*), intent(in) :: key
    integer(i32), intent(out) :: value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(i64) :: wide

    value = 0
    call get_int64(self, key, wide, stat, errmsg)
    if (abs(wide) <= huge(value)) then
      value = int(wide, i32)
    else
      call fail(AHS_ERROR_ARGUMENT, "'"//trim(key)//"' needs a 64-bit integer", stat, errmsg)
    end if
  end subroutine get_int32

  recursive subroutine get_logical(self, key, value, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    character(*), intent(in) :: key
    logical, intent(out) :: value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(i64) :: number

    call get_int64(self, key, number, stat, errmsg)
    value = number /= 0
  end subroutine get_logical

  recursive subroutine get_string(self, key, value, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    character(*), intent(in) :: key
    character(:), allocatable, intent(out) :: value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(i32) :: status

    value = repeat(c_null_char, 16)
    do
      status = ahs_get_string(c_handle(self), c_string(key), value, len(value, i64))
      if (status /= AHS_ERROR_LENGTH) exit
      value = value//value
    end do
    value = value(:index(value, c_null_char) - 1)
    call report(self, status, stat, errmsg)
  end subroutine get_string

  ! Describes key `number`, counted from 1; `what` is one of AHS_KEY_*. Gives '' past the last key.
  function ahs_key_info(number, what) result(text)
    integer, intent(in) :: number, what
    character(:), allocatable :: text

    text = fortran_string(ahs_describe_key(int(number - 1, i32), int(what, i32)))
  end function ahs_key_info
