  ! The life of a solver, and which variable owns it.
  !
  ! Some copies get past the defined assignment: `source=`, and with gfortran 12 the assignment of a
  ! type that holds an allocatable solver. A copy shares the `ownership` of its original. Whichever
  ! is changed or freed first takes a new stamp, and the other is then refused and frees nothing.

  ! For the raw calls of ahs_c. The solver still owns it. NULL if a copy has taken it.
  type(c_ptr) function c_handle(self)
    class(ahs_solver), intent(in) :: self

    c_handle = c_null_ptr
    if (.not. associated(self%ownership)) return
    if (self%ownership%stamp == self%stamp) c_handle = self%handle
  end function c_handle

  ! Comes before any change to a solver.
  subroutine claim(self)
    class(ahs_solver), intent(inout) :: self

    if (.not. c_associated(c_handle(self))) return
    self%stamp = self%stamp + 1
    self%ownership%stamp = self%stamp
  end subroutine claim

  ! The C handle is made by the first call that can use a new one.
  subroutine create(self)
    class(ahs_solver), intent(inout) :: self

    if (.not. c_associated(c_handle(self))) then
      call forget(self)
      self%ownership => unused_ownership()
      self%stamp = self%ownership%stamp
      self%handle = ahs_create()
    end if
    call claim(self)
  end subroutine create

  ! Frees the solver at once; it may then be declared or loaded anew.
  subroutine destroy(self)
    class(ahs_solver), intent(inout) :: self
    type(callback), pointer :: first
    real(dp) :: tolerance

    if (c_associated(c_handle(self))) then
      ! As in C, a solver is not freed from inside its own callback.
      if (ahs_get_real(self%handle, c_string('tolerance'), tolerance) == AHS_ERROR_BUSY) return
      call claim(self)
      call ahs_destroy(self%handle)
      do while (associated(self%callbacks))
        first => self%callbacks
        self%callbacks => first%next
        deallocate (first)
      end do
      call recycle(self%ownership)
    end if
    call forget(self)
  end subroutine destroy

  subroutine forget(self)
    class(ahs_solver), intent(inout) :: self

    self%handle = c_null_ptr
    self%ownership => null()
    self%callbacks => null()
    self%dimension = 0
  end subroutine forget

  function unused_ownership() result(record)
    type(ownership_record), pointer :: record

    call lock_records()
    record => unused_records
    if (associated(record)) unused_records => record%next
    call unlock_records()
    if (.not. associated(record)) allocate (record)
  end function unused_ownership

  ! A record is never freed, since a copy may still look at it. Its stamp only grows.
  subroutine recycle(record)
    type(ownership_record), pointer, intent(in) :: record

    call lock_records()
    record%next => unused_records
    unused_records => record
    call unlock_records()
  end subroutine recycle

  subroutine lock_records()
    if (pthread_mutex_lock(c_loc(records_mutex)) /= 0) error stop 'ahs: cannot take a lock'
  end subroutine lock_records

  subroutine unlock_records()
    if (pthread_mutex_unlock(c_loc(records_mutex)) /= 0) error stop 'ahs: cannot release a lock'
  end subroutine unlock_records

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
