  ! Values and integrals of the solution.

  ! In one dimension.
  recursive subroutine line_real(self, expression, points, values, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    character(*), intent(in) :: expression
    real(dp), intent(in) :: points(:)
    real(dp), intent(out) :: values(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call points_real(self, expression, reshape(points, [size(points), 1]), values, stat, errmsg)
  end subroutine line_real

  ! `points` is (point, axis).
  recursive subroutine points_real(self, expression, points, values, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    character(*), intent(in) :: expression
    real(dp), intent(in) :: points(:, :)
    real(dp), intent(out) :: values(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(i32) :: status

    if (refused(self, AHS_REAL, stat, errmsg, fits=size(points, 2) == self%dimension)) return
    status = ahs_evaluate(c_handle(self), c_string(expression), size(points, 1, i64), points, &
      values, size(values, kind=i64))
    call report(self, status, stat, errmsg)
  end subroutine points_real

  ! For an array of fields: `values` is (point, member).
  recursive subroutine members_real(self, expression, points, values, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    character(*), intent(in) :: expression
    real(dp), intent(in) :: points(:, :)
    real(dp), intent(out) :: values(:, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(i32) :: status

    if (refused(self, AHS_REAL, stat, errmsg, &
      fits=all(shape(points) == [size(values, 1), self%dimension]))) return
    status = ahs_evaluate(c_handle(self), c_string(expression), size(points, 1, i64), points, &
      values, size(values, kind=i64))
    call report(self, status, stat, errmsg)
  end subroutine members_real

  recursive subroutine line_complex(self, expression, points, values, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    character(*), intent(in) :: expression
    real(dp), intent(in) :: points(:)
    complex(dp), intent(out) :: values(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call points_complex(self, expression, reshape(points, [size(points), 1]), values, stat, errmsg)
  end subroutine line_complex

  recursive subroutine points_complex(self, expression, points, values, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    character(*), intent(in) :: expression
    real(dp), intent(in) :: points(:, :)
    complex(dp), intent(out) :: values(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    real(dp), allocatable :: pairs(:)
    integer(i32) :: status

    if (refused(self, AHS_COMPLEX, stat, errmsg, fits=size(points, 2) == self%dimension)) return
    allocate (pairs(2*size(values, kind=i64)), source=0.0_dp)
    status = ahs_evaluate(c_handle(self), c_string(expression), size(points, 1, i64), points, &
      pairs, length(pairs))
    call from_pairs(pairs, values)
    call report(self, status, stat, errmsg)
  end subroutine points_complex

  recursive subroutine members_complex(self, expression, points, values, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    character(*), intent(in) :: expression
    real(dp), intent(in) :: points(:, :)
    complex(dp), intent(out) :: values(:, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    real(dp), allocatable :: pairs(:)
    integer(i32) :: status

    if (refused(self, AHS_COMPLEX, stat, errmsg, &
      fits=all(shape(points) == [size(values, 1), self%dimension]))) return
    allocate (pairs(2*size(values, kind=i64)), source=0.0_dp)
    status = ahs_evaluate(c_handle(self), c_string(expression), size(points, 1, i64), points, &
      pairs, length(pairs))
    call from_pairs(pairs, values)
    call report(self, status, stat, errmsg)
  end subroutine members_complex

  ! In any dimension: `coordinates` holds those of x, then those of y, and `values` is flat.
  recursive subroutine grid_real(self, expression, counts, coordinates, values, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    character(*), intent(in) :: expression
    integer, intent(in) :: counts(:)
    real(dp), intent(in) :: coordinates(:)
    real(dp), intent(out) :: values(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(i32) :: status

    if (refused(self, AHS_REAL, stat, errmsg, &
      fits=size(counts) == self%dimension .and. sum(counts) == size(coordinates))) return
    status = ahs_evaluate_grid(c_handle(self), c_string(expression), int(counts, i64), &
      coordinates, values, size(values, kind=i64))
    call report(self, status, stat, errmsg)
  end subroutine grid_real

  recursive subroutine grid_2d_real(self, expression, x, y, values, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    character(*), intent(in) :: expression
    real(dp), intent(in) :: x(:), y(:)
    real(dp), intent(out) :: values(:, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    real(dp), allocatable :: flat(:)

    if (refused(self, AHS_REAL, stat, errmsg, &
      fits=all(shape(values) == [size(x), size(y)]))) return
    allocate (flat(size(values, kind=i64)))
    call grid_real(self, expression, shape(values), [x, y], flat, stat, errmsg)
    values = reshape(flat, shape(values))
  end subroutine grid_2d_real

  recursive subroutine grid_3d_real(self, expression, x, y, z, values, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    character(*), intent(in) :: expression
    real(dp), intent(in) :: x(:), y(:), z(:)
    real(dp), intent(out) :: values(:, :, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    real(dp), allocatable :: flat(:)

    if (refused(self, AHS_REAL, stat, errmsg, &
      fits=all(shape(values) == [size(x), size(y), size(z)]))) return
    allocate (flat(size(values, kind=i64)))
    call grid_real(self, expression, shape(values), [x, y, z], flat, stat, errmsg)
    values = reshape(flat, shape(values))
  end subroutine grid_3d_real

  recursive subroutine grid_complex(self, expression, counts, coordinates, values, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    character(*), intent(in) :: expression
    integer, intent(in) :: counts(:)
    real(dp), intent(in) :: coordinates(:)
    complex(dp), intent(out) :: values(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    real(dp), allocatable :: pairs(:)
    integer(i32) :: status

    if (refused(self, AHS_COMPLEX, stat, errmsg, &
      fits=size(counts) == self%dimension .and. sum(counts) == size(coordinates))) return
    allocate (pairs(2*size(values, kind=i64)), source=0.0_dp)
    status = ahs_evaluate_grid(c_handle(self), c_string(expression), int(counts, i64), &
      coordinates, pairs, length(pairs))
    call from_pairs(pairs, values)
    call report(self, status, stat, errmsg)
  end subroutine grid_complex

  recursive subroutine grid_2d_complex(self, expression, x, y, values, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    character(*), intent(in) :: expression
    real(dp), intent(in) :: x(:), y(:)
    complex(dp), intent(out) :: values(:, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    complex(dp), allocatable :: flat(:)

    if (refused(self, AHS_COMPLEX, stat, errmsg, &
      fits=all(shape(values) == [size(x), size(y)]))) return
    allocate (flat(size(values, kind=i64)))
    call grid_complex(self, expression, shape(values), [x, y], flat, stat, errmsg)
    values = reshape(flat, shape(values))
  end subroutine grid_2d_complex

  recursive subroutine grid_3d_complex(self, expression, x, y, z, values, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    character(*), intent(in) :: expression
    real(dp), intent(in) :: x(:), y(:), z(:)
    complex(dp), intent(out) :: values(:, :, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    complex(dp), allocatable :: flat(:)

    if (refused(self, AHS_COMPLEX, stat, errmsg, &
      fits=all(shape(values) == [size(x), size(y), size(z)]))) return
    allocate (flat(size(values, kind=i64)))
    call grid_complex(self, expression, shape(values), [x, y, z], flat, stat, errmsg)
    values = reshape(flat, shape(values))
  end subroutine grid_3d_complex

  recursive subroutine integral_real(self, expression, value, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    character(*), intent(in) :: expression
    real(dp), intent(out) :: value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    real(dp) :: values(1)

    values = 0
    call integrals_real(self, expression, values, stat, errmsg)
    value = values(1)
  end subroutine integral_real

  ! For an array of fields: one value for each member.
  recursive subroutine integrals_real(self, expression, values, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    character(*), intent(in) :: expression
    real(dp), intent(out) :: values(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(i32) :: status

    if (refused(self, AHS_REAL, stat, errmsg)) return
    status = ahs_integrate(c_handle(self), c_string(expression), values, size(values, kind=i64))
    call report(self, status, stat, errmsg)
  end subroutine integrals_real

  recursive subroutine integral_complex(self, expression, value, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    character(*), intent(in) :: expression
    complex(dp), intent(out) :: value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    complex(dp) :: values(1)

    values = 0
    call integrals_complex(self, expression, values, stat, errmsg)
    value = values(1)
  end subroutine integral_complex

  recursive subroutine integrals_complex(self, expression, values, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    character(*), intent(in) :: expression
    complex(dp), intent(out) :: values(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    real(dp), allocatable :: pairs(:)
    integer(i32) :: status

    if (refused(self, AHS_COMPLEX, stat, errmsg)) return
    allocate (pairs(2*size(values, kind=i64)), source=0.0_dp)
    status = ahs_integrate(c_handle(self), c_string(expression), pairs, length(pairs))
    call from_pairs(pairs, values)
    call report(self, status, stat, errmsg)
  end subroutine integrals_complex

  recursive subroutine projection_error(self, expression, error, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    character(*), intent(in) :: expression
    real(dp), intent(out) :: error
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    error = 0
    call report(self, ahs_projection_error(c_handle(self), c_string(expression), error), &
      stat, errmsg)
  end subroutine projection_error
