  ! Data on the host's own grid. `outside` is AHS_OUTSIDE_ZERO, the default, or AHS_OUTSIDE_EDGE.

  ! `doubles` are real values, or pairs. `fits` says whether they have the shape of the grid.
  recursive subroutine bind_doubles(self, name, counts, coordinates, doubles, scalar, fits, &
      outside, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    character(*), intent(in) :: name
    integer, intent(in) :: counts(:)
    real(dp), intent(in) :: coordinates(:), doubles(:)
    integer(i32), intent(in) :: scalar
    logical, intent(in) :: fits
    integer, intent(in), optional :: outside
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(i32) :: choice

    if (refused(self, scalar, stat, errmsg, fits=fits .and. size(counts) == self%dimension &
      .and. sum(counts) == size(coordinates))) return
    choice = AHS_OUTSIDE_ZERO
    if (present(outside)) choice = int(outside, i32)
    call claim(self)
    call report(self, ahs_bind_table(c_handle(self), c_string(name), int(counts, i64), &
      coordinates, doubles, length(doubles), choice), stat, errmsg)
  end subroutine bind_doubles

  recursive subroutine table_real(self, name, counts, coordinates, values, outside, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    character(*), intent(in) :: name
    integer, intent(in) :: counts(:)
    real(dp), intent(in) :: coordinates(:)
    real(dp), intent(in) :: values(:)
    integer, intent(in), optional :: outside
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call bind_doubles(self, name, counts, coordinates, values, self%scalar, &
      size(values, kind=i64) == product(int(counts, i64)), outside, stat, errmsg)
  end subroutine table_real

  recursive subroutine table_1d_real(self, name, x, values, outside, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    character(*), intent(in) :: name
    real(dp), intent(in) :: x(:)
    real(dp), intent(in) :: values(:)
    integer, intent(in), optional :: outside
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call bind_doubles(self, name, shape(values), [x], values, &
      self%scalar, all(shape(values) == [size(x)]), outside, stat, errmsg)
  end subroutine table_1d_real

  recursive subroutine table_2d_real(self, name, x, y, values, outside, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    character(*), intent(in) :: name
    real(dp), intent(in) :: x(:), y(:)
    real(dp), intent(in) :: values(:, :)
    integer, intent(in), optional :: outside
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call bind_doubles(self, name, shape(values), [x, y], pack(values, .true.), &
      self%scalar, all(shape(values) == [size(x), size(y)]), outside, stat, errmsg)
  end subroutine table_2d_real

  recursive subroutine table_3d_real(self, name, x, y, z, values, outside, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    character(*), intent(in) :: name
    real(dp), intent(in) :: x(:), y(:), z(:)
    real(dp), intent(in) :: values(:, :, :)
    integer, intent(in), optional :: outside
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call bind_doubles(self, name, shape(values), [x, y, z], pack(values, .true.), &
      self%scalar, all(shape(values) == [size(x), size(y), size(z)]), outside, stat, errmsg)
  end subroutine table_3d_real

  recursive subroutine table_complex(self, name, counts, coordinates, values, outside, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    character(*), intent(in) :: name
    integer, intent(in) :: counts(:)
    real(dp), intent(in) :: coordinates(:)
    complex(dp), intent(in) :: values(:)
    integer, intent(in), optional :: outside
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call bind_doubles(self, name, counts, coordinates, to_pairs(values), AHS_COMPLEX, &
      size(values, kind=i64) == product(int(counts, i64)), outside, stat, errmsg)
  end subroutine table_complex

  recursive subroutine table_1d_complex(self, name, x, values, outside, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    character(*), intent(in) :: name
    real(dp), intent(in) :: x(:)
    complex(dp), intent(in) :: values(:)
    integer, intent(in), optional :: outside
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call bind_doubles(self, name, shape(values), [x], to_pairs(values), &
      AHS_COMPLEX, all(shape(values) == [size(x)]), outside, stat, errmsg)
  end subroutine table_1d_complex

  recursive subroutine table_2d_complex(self, name, x, y, values, outside, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    character(*), intent(in) :: name
    real(dp), intent(in) :: x(:), y(:)
    complex(dp), intent(in) :: values(:, :)
    integer, intent(in), optional :: outside
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call bind_doubles(self, name, shape(values), [x, y], to_pairs(pack(values, .true.)), &
      AHS_COMPLEX, all(shape(values) == [size(x), size(y)]), outside, stat, errmsg)
  end subroutine table_2d_complex

  recursive subroutine table_3d_complex(self, name, x, y, z, values, outside, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    character(*), intent(in) :: name
    real(dp), intent(in) :: x(:), y(:), z(:)
    complex(dp), intent(in) :: values(:, :, :)
    integer, intent(in), optional :: outside
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call bind_doubles(self, name, shape(values), [x, y, z], to_pairs(pack(values, .true.)), &
      AHS_COMPLEX, all(shape(values) == [size(x), size(y), size(z)]), outside, stat, errmsg)
  end subroutine table_3d_complex
