  ! For a host that takes its own steps. States are flat, with `size` elements.

  recursive subroutine get_nodes(self, axis, nodes, weights, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    integer, intent(in) :: axis
    real(dp), allocatable, intent(out) :: nodes(:)
    real(dp), allocatable, intent(out), optional :: weights(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    real(dp), allocatable :: found(:)
    integer :: order
    integer(i32) :: status

    call get_basis(self, axis, order, stat=stat, errmsg=errmsg)
    if (present(stat)) then
      if (stat /= AHS_OK) return
    end if
    allocate (nodes(order + 1), found(order + 1))
    status = ahs_get_nodes(c_handle(self), int(axis - 1, i32), nodes, found, length(nodes))
    if (present(weights)) call move_alloc(found, weights)
    call report(self, status, stat, errmsg)
  end subroutine get_nodes

  recursive subroutine get_state_real(self, form, output, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    integer, intent(in) :: form
    real(dp), intent(out) :: output(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(i32) :: status

    if (refused(self, AHS_REAL, stat, errmsg)) return
    status = ahs_get_state(c_handle(self), int(form, i32), output, size(output, kind=i64))
    call report(self, status, stat, errmsg)
  end subroutine get_state_real

  recursive subroutine get_state_complex(self, form, output, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    integer, intent(in) :: form
    complex(dp), intent(out) :: output(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    real(dp), allocatable :: pairs(:)
    integer(i32) :: status

    if (refused(self, AHS_COMPLEX, stat, errmsg)) return
    allocate (pairs(2*size(output, kind=i64)), source=0.0_dp)
    status = ahs_get_state(c_handle(self), int(form, i32), pairs, length(pairs))
    call from_pairs(pairs, output)
    call report(self, status, stat, errmsg)
  end subroutine get_state_complex

  recursive subroutine set_state_real(self, t, form, input, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    real(dp), intent(in) :: t
    integer, intent(in) :: form
    real(dp), intent(in) :: input(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(i32) :: status

    call claim(self)
    if (refused(self, AHS_REAL, stat, errmsg)) return
    status = ahs_set_state(c_handle(self), t, int(form, i32), input, length(input))
    call report(self, status, stat, errmsg)
  end subroutine set_state_real

  recursive subroutine set_state_complex(self, t, form, input, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    real(dp), intent(in) :: t
    integer, intent(in) :: form
    complex(dp), intent(in) :: input(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(i32) :: status

    call claim(self)
    if (refused(self, AHS_COMPLEX, stat, errmsg)) return
    status = ahs_set_state(c_handle(self), t, int(form, i32), to_pairs(input), 2*size(input, &
      kind=i64))
    call report(self, status, stat, errmsg)
  end subroutine set_state_complex

  recursive subroutine apply_rhs_real(self, t, form, input, output, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    real(dp), intent(in) :: t
    integer, intent(in) :: form
    real(dp), intent(in) :: input(:)
    real(dp), intent(out) :: output(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(i32) :: status

    if (refused(self, AHS_REAL, stat, errmsg)) return
    status = ahs_apply_rhs(c_handle(self), t, int(form, i32), &
      input, length(input), output, size(output, kind=i64))
    call report(self, status, stat, errmsg)
  end subroutine apply_rhs_real

  recursive subroutine apply_rhs_complex(self, t, form, input, output, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    real(dp), intent(in) :: t
    integer, intent(in) :: form
    complex(dp), intent(in) :: input(:)
    complex(dp), intent(out) :: output(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    real(dp), allocatable :: pairs(:)
    integer(i32) :: status

    if (refused(self, AHS_COMPLEX, stat, errmsg)) return
    allocate (pairs(2*size(output, kind=i64)), source=0.0_dp)
    status = ahs_apply_rhs(c_handle(self), t, int(form, i32), &
      to_pairs(input), 2*size(input, kind=i64), pairs, length(pairs))
    call from_pairs(pairs, output)
    call report(self, status, stat, errmsg)
  end subroutine apply_rhs_complex

  recursive subroutine carry_real(self, form, input, output, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    integer, intent(in) :: form
    real(dp), intent(in) :: input(:)
    real(dp), intent(out) :: output(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(i32) :: status

    if (refused(self, AHS_REAL, stat, errmsg)) return
    status = ahs_carry(c_handle(self), int(form, i32), &
      input, length(input), output, size(output, kind=i64))
    call report(self, status, stat, errmsg)
  end subroutine carry_real

  recursive subroutine carry_complex(self, form, input, output, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    integer, intent(in) :: form
    complex(dp), intent(in) :: input(:)
    complex(dp), intent(out) :: output(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    real(dp), allocatable :: pairs(:)
    integer(i32) :: status

    if (refused(self, AHS_COMPLEX, stat, errmsg)) return
    allocate (pairs(2*size(output, kind=i64)), source=0.0_dp)
    status = ahs_carry(c_handle(self), int(form, i32), &
      to_pairs(input), 2*size(input, kind=i64), pairs, length(pairs))
    call from_pairs(pairs, output)
    call report(self, status, stat, errmsg)
  end subroutine carry_complex

  recursive subroutine get_matrix_real(self, t, matrix, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    real(dp), intent(in) :: t
    real(dp), intent(out) :: matrix(:, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(i32) :: status

    if (not_square(self, shape(matrix), stat, errmsg)) return
    if (refused(self, AHS_REAL, stat, errmsg)) return
    status = ahs_get_matrix(c_handle(self), t, matrix, size(matrix, kind=i64))
    call report(self, status, stat, errmsg)
  end subroutine get_matrix_real

  recursive subroutine get_matrix_complex(self, t, matrix, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    real(dp), intent(in) :: t
    complex(dp), intent(out) :: matrix(:, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    real(dp), allocatable :: pairs(:)
    integer(i32) :: status

    if (not_square(self, shape(matrix), stat, errmsg)) return
    if (refused(self, AHS_COMPLEX, stat, errmsg)) return
    allocate (pairs(2*size(matrix, kind=i64)), source=0.0_dp)
    status = ahs_get_matrix(c_handle(self), t, pairs, length(pairs))
    call from_pairs(pairs, matrix)
    call report(self, status, stat, errmsg)
  end subroutine get_matrix_complex

  ! As `refused`, for a matrix that is not `size` by `size`. If there is no size yet, C says why.
  recursive logical function not_square(self, extents, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    integer, intent(in) :: extents(2)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(i64) :: rows
    character(80) :: message

    not_square = .false.
    if (ahs_get_int(c_handle(self), c_string('size'), rows) /= AHS_OK) return
    not_square = any(extents /= rows)
    if (.not. not_square) return
    write (message, '(a,i0,a)') 'the matrix must have ', rows, ' rows and columns'
    call fail(AHS_ERROR_LENGTH, trim(message), stat, errmsg)
  end function not_square
