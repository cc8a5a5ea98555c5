  ! The life of a solver, and which variable owns it.
  !
  ! Some copies get past the defined assignment: `source=`, and with gfortran 12 the assignment of a
  ! type that holds an allocatable solver. Each gets a new `token` at another address, and so knows
  ! that it owns nothing. A solver that is only moved keeps its token.

  ! For the raw calls of ahs_c. The solver still owns it. NULL in a copy.
  type(c_ptr) function c_handle(self)
    class(ahs_solver), intent(in) :: self

    c_handle = c_null_ptr
    if (.not. allocated(self%token)) return
    if (c_associated(self%owners_token, address_of(self%token))) c_handle = self%handle
  end function c_handle

  type(c_ptr) function address_of(token)
    integer(c_int), target, intent(in) :: token

    address_of = c_loc(token)
  end function address_of

  ! The C handle is made by the first call that can use a new one.
  subroutine create(self)
    class(ahs_solver), intent(inout) :: self

    if (c_associated(c_handle(self))) return
    call forget(self)
    allocate (self%token, source=0_c_int)
    self%owners_token = address_of(self%token)
    self%handle = ahs_create()
  end subroutine create

  ! Frees the solver at once; it may then be declared or loaded anew.
  subroutine destroy(self)
    class(ahs_solver), intent(inout) :: self
    type(callback), pointer :: first
    real(dp) :: tolerance

    if (c_associated(c_handle(self))) then
      ! As in C, a solver is not freed from inside its own callback.
      if (ahs_get_real(self%handle, c_string('tolerance'), tolerance) == AHS_ERROR_BUSY) return
      call ahs_destroy(self%handle)
      do while (associated(self%callbacks))
        first => self%callbacks
        self%callbacks => first%next
        deallocate (first)
      end do
    end if
    call forget(self)
  end subroutine destroy

  subroutine forget(self)
    class(ahs_solver), intent(inout) :: self

    if (allocated(self%token)) deallocate (self%token)
    self%handle = c_null_ptr
    self%callbacks => null()
    self%dimension = 0
  end subroutine forget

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
