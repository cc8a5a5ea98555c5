  ! Time steps and the basis.

  recursive subroutine advance(self, t, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    real(dp), intent(in) :: t
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call claim(self)
    call report(self, ahs_advance(c_handle(self), t), stat, errmsg)
  end subroutine advance

  recursive subroutine step(self, dt, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    real(dp), intent(in) :: dt
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call claim(self)
    call report(self, ahs_step(c_handle(self), dt), stat, errmsg)
  end subroutine step

  recursive subroutine adapt(self, changed, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    logical, intent(out), optional :: changed
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(i32) :: flag

    call claim(self)
    flag = 0
    call report(self, ahs_adapt(c_handle(self), flag), stat, errmsg)
    if (present(changed)) changed = flag /= 0
  end subroutine adapt

  recursive subroutine get_basis(self, axis, order, center, scale, wavenumber, chirp, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    integer, intent(in) :: axis
    integer, intent(out), optional :: order
    real(dp), intent(out), optional :: center, scale, wavenumber, chirp
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(i64) :: wide_order
    real(dp) :: frame(4)
    integer(i32) :: status

    if (bad_axis(self, axis, stat, errmsg)) return
    status = ahs_get_basis(c_handle(self), int(axis - 1, i32), wide_order, &
      frame(1), frame(2), frame(3), frame(4))
    call report(self, status, stat, errmsg)
    if (status /= AHS_OK) return
    if (present(order)) order = int(wide_order)
    if (present(center)) center = frame(1)
    if (present(scale)) scale = frame(2)
    if (present(wavenumber)) wavenumber = frame(3)
    if (present(chirp)) chirp = frame(4)
  end subroutine get_basis

  recursive subroutine set_basis(self, axis, order, center, scale, wavenumber, chirp, stat, errmsg)
    class(ahs_solver), intent(inout) :: self
    integer, intent(in) :: axis, order
    real(dp), intent(in) :: center, scale
    real(dp), intent(in), optional :: wavenumber, chirp
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(i32) :: status

    call claim(self)
    if (bad_axis(self, axis, stat, errmsg)) return
    status = ahs_set_basis(c_handle(self), int(axis - 1, i32), int(order, i64), center, scale, &
      real_or(wavenumber, 0.0_dp), real_or(chirp, 0.0_dp))
    call report(self, status, stat, errmsg)
  end subroutine set_basis

  ! The adaptations that are still remembered, oldest first.
  recursive subroutine get_history(self, events, stat, errmsg)
    class(ahs_solver), intent(in) :: self
    type(ahs_event), allocatable, intent(out) :: events(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(i64) :: first, total, n
    integer(i32) :: status, axis, what

    first = 0
    total = 0
    status = ahs_get_int(c_handle(self), c_string('history.first'), first)
    if (status == AHS_OK) status = ahs_get_int(c_handle(self), c_string('history.count'), total)
    allocate (events(total - first))
    do n = 1, total - first
      associate (event => events(n))
        status = ahs_get_event(c_handle(self), first + n - 1, event%t, axis, what, &
          event%from, event%to, event%indicator, event%loss)
        if (status /= AHS_OK) exit
        event%axis = axis + 1
        event%kind = what
      end associate
    end do
    call report(self, status, stat, errmsg)
  end subroutine get_history
