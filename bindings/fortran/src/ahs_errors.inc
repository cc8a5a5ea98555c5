  ! Failures, and conversions to and from C.

  subroutine fail(status, message, stat, errmsg)
    integer(i32), intent(in) :: status
    character(*), intent(in) :: message
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    if (present(errmsg)) errmsg = message
    if (present(stat)) then
      stat = status
    else
      write (error_unit, '(2a)') 'ahs: ', message
      flush (error_unit)
      error stop 1
    end if
  end subroutine fail

  ! Hands the status of a C call to the caller.
  subroutine report(self, status, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    integer(i32), intent(in) :: status
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    if (status == AHS_OK) then
      if (present(stat)) stat = AHS_OK
    else if (c_associated(c_handle(self))) then
      call fail(status, fortran_string(ahs_last_error(c_handle(self))), stat, errmsg)
    else if (c_associated(self%handle)) then
      call fail(AHS_ERROR_ARGUMENT, 'a copy of this solver has been changed or freed: '// &
        'copy a solver with save_buffer and load_buffer', stat, errmsg)
    else
      call fail(AHS_ERROR_SEQUENCE, 'call declare or load first', stat, errmsg)
    end if
  end subroutine report

  ! Reports what C cannot see: data of the wrong type, or arrays whose shapes do not fit.
  logical function refused(self, scalar, stat, errmsg, fits)
    class(ahs_solver), intent(in) :: self
    integer(i32), intent(in) :: scalar
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    logical, intent(in), optional :: fits

    refused = .true.
    if (self%dimension == 0) then
      call fail(AHS_ERROR_SEQUENCE, 'call declare or load first', stat, errmsg)
    else if (scalar == AHS_REAL .and. self%scalar /= scalar) then
      call fail(AHS_ERROR_ARGUMENT, 'a complex solver takes complex values', stat, errmsg)
    else if (self%scalar /= scalar) then
      call fail(AHS_ERROR_ARGUMENT, 'a real solver takes real values', stat, errmsg)
    else if (.not. logical_or(fits, .true.)) then
      call fail(AHS_ERROR_LENGTH, 'the shapes of the points and values do not fit each other '// &
        'or the number of coordinates', stat, errmsg)
    else
      refused = .false.
    end if
  end function refused

  ! As `refused`, for an axis; the message of the C call would count from 0.
  logical function bad_axis(self, axis, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    integer, intent(in) :: axis
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    character(80) :: message

    bad_axis = self%dimension > 0 .and. (axis < 1 .or. axis > self%dimension)
    if (.not. bad_axis) return
    write (message, '(a,i0,a,i0)') 'axis ', axis, ' is not in the range 1 to ', self%dimension
    call fail(AHS_ERROR_ARGUMENT, trim(message), stat, errmsg)
  end function bad_axis

  function ahs_status_message(status) result(text)
    integer, intent(in) :: status
    character(:), allocatable :: text

    text = fortran_string(ahs_status_text(int(status, i32)))
  end function ahs_status_message

  pure function c_string(text)
    character(*), intent(in) :: text
    character(len_trim(text) + 1, c_char) :: c_string

    c_string = trim(text)//c_null_char
  end function c_string

  ! NULL gives ''.
  function fortran_string(address) result(text)
    type(c_ptr), intent(in) :: address
    character(:), allocatable :: text
    character(kind=c_char), pointer :: letters(:)
    interface
      function strlen(string) bind(c)
        import :: c_ptr, c_size_t
        type(c_ptr), value :: string
        integer(c_size_t) :: strlen
      end function strlen
    end interface

    text = ''
    if (.not. c_associated(address)) return
    call c_f_pointer(address, letters, [strlen(address)])
    text = transfer(letters, repeat(' ', size(letters)))
  end function fortran_string

  ! Complex numbers as C takes them, and back.
  pure function to_pairs(numbers) result(pairs)
    complex(dp), intent(in) :: numbers(:)
    real(dp), allocatable :: pairs(:)

    allocate (pairs(2*size(numbers, kind=i64)))
    pairs(1::2) = real(numbers)
    pairs(2::2) = aimag(numbers)
  end function to_pairs

  pure subroutine from_pairs(pairs, numbers)
    real(dp), intent(in) :: pairs(:)
    complex(dp), intent(out) :: numbers(size(pairs, kind=i64)/2)

    numbers = cmplx(pairs(1::2), pairs(2::2), dp)
  end subroutine from_pairs

  pure integer(i64) function length(array)
    real(dp), intent(in) :: array(:)

    length = size(array, kind=i64)
  end function length

  pure real(dp) function real_or(value, default)
    real(dp), intent(in), optional :: value
    real(dp), intent(in) :: default

    real_or = default
    if (present(value)) real_or = value
  end function real_or

  pure logical function logical_or(value, default)
    logical, intent(in), optional :: value
    logical, intent(in) :: default

    logical_or = default
    if (present(value)) logical_or = value
  end function logical_or
