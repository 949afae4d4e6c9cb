! Errors, setups and products, and their passage to and from C.
module boltzlens_common
  use, intrinsic :: iso_c_binding
#ifdef BL_HAVE_MPI_F08
  use mpi_f08, only: MPI_Comm
#endif
  implicit none

  integer, parameter :: BL_OK = 0, BL_FAILED = 1, BL_BAD_INPUT = 2, BL_PIPELINE_FAILED = 3, &
                        BL_STOPPED = 4
  integer, parameter :: BL_FILES_NEW = 0, BL_FILES_OVERWRITE = 1, BL_FILES_CONTINUE = 2, &
                        BL_FILES_NONE = 3
  integer, parameter :: message_size = 1024, override_size = 1024, name_size = 64

  type :: bl_error
    integer :: status = BL_OK
    character(:), allocatable :: message
  end type

  ! Trailing blanks are dropped. In deck_text, new_line('a') ends a line.
  type :: bl_setup
    character(:), allocatable :: deck_path, deck_text
    character(override_size), allocatable :: overrides(:)
    integer :: files = BL_FILES_NEW, first_frame = 0
  end type

  type :: bl_data_axis
    character(name_size) :: name = ''
    real(c_double), allocatable :: edges(:)
  end type

  type :: bl_data
    real(c_double) :: time = 0
    type(bl_data_axis), allocatable :: axes(:) ! none to three
    real(c_double), allocatable :: values(:, :, :, :) ! the component, then the cell along each axis
  end type

  type, bind(c) :: c_setup
    type(c_ptr) :: deck_path = c_null_ptr, deck_text = c_null_ptr, overrides = c_null_ptr
    integer(c_int) :: files = 0, first_frame = 0
  end type

  ! A c_setup, with the strings that it points to.
  type :: held_setup
    type(c_setup) :: c
    character(kind=c_char), allocatable :: path(:), text(:), overrides(:, :)
    type(c_ptr), allocatable :: list(:)
  end type

  type, bind(c) :: c_data
    real(c_double) :: time
    integer(c_int) :: dims
    type(c_ptr) :: axis(3)
    integer(c_int) :: cells(3)
    type(c_ptr) :: edges(3)
    integer(c_int) :: components
    type(c_ptr) :: values
  end type

  interface
    type(c_ptr) function c_version() bind(c, name='bl_version')
      import
    end function

    subroutine c_data_release(data) bind(c, name='bl_data_release')
      import
      type(c_ptr), value :: data
    end subroutine

    integer(c_int) function c_run_deck(comm, setup, stop, message) bind(c, name='bl_run_deck_f')
      import
      integer(c_int), intent(in) :: comm
      type(c_setup), intent(in) :: setup
      type(c_ptr), value :: stop
      character(kind=c_char), intent(out) :: message(*)
    end function

    integer(c_size_t) function c_strlen(text) bind(c, name='strlen')
      import
      type(c_ptr), value :: text
    end function
  end interface

  interface bl_run_deck
    module procedure run_deck
#ifdef BL_HAVE_MPI_F08
    module procedure run_deck_f08
#endif
  end interface

contains

  pure function to_c(text) result(bytes)
    character(*), intent(in) :: text
    character(kind=c_char) :: bytes(len_trim(text) + 1)
    bytes = transfer(trim(text)//c_null_char, bytes)
  end function

  function from_c(address) result(text)
    type(c_ptr), intent(in) :: address
    character(:), allocatable :: text
    character(kind=c_char), pointer :: bytes(:)
    call c_f_pointer(address, bytes, [c_strlen(address)])
    allocate (character(size(bytes)) :: text)
    text = transfer(bytes, text)
  end function

  ! The address of element `skipped` + 1. An array whose size is not `expected` is passed as NULL,
  ! so that C refuses the call on all ranks.
  type(c_ptr) function address_of(array, expected, skipped) result(address)
    real(c_double), intent(in), target, contiguous, optional :: array(..)
    integer(c_int64_t), intent(in), optional :: expected, skipped
    real(c_double), pointer :: flat(:)
    address = c_null_ptr
    if (.not. present(array)) return
    if (size(array, kind=c_int64_t) < 1) return
    if (present(expected)) then
      if (size(array, kind=c_int64_t) /= expected) return
    end if
    address = c_loc(array)
    if (.not. present(skipped)) return
    call c_f_pointer(address, flat, [skipped + 1])
    address = c_loc(flat(skipped + 1))
  end function

  subroutine conclude(status, message, error)
    integer(c_int), intent(in) :: status
    character(kind=c_char), intent(in), target :: message(message_size)
    type(bl_error), intent(out) :: error
    error%status = status
    error%message = from_c(c_loc(message))
    if (index(error%message, ' is NULL') > 0) &
      error%message = error%message//' (it is missing, or has the wrong size)'
  end subroutine

  subroutine hold(setup, held)
    type(bl_setup), intent(in) :: setup
    type(held_setup), intent(out), target :: held
    integer :: k
    held%c%files = setup%files
    held%c%first_frame = setup%first_frame
    if (allocated(setup%deck_path)) then
      held%path = to_c(setup%deck_path)
      held%c%deck_path = c_loc(held%path)
    end if
    if (allocated(setup%deck_text)) then
      held%text = to_c(setup%deck_text)
      held%c%deck_text = c_loc(held%text)
    end if
    if (.not. allocated(setup%overrides)) return
    allocate (held%overrides(override_size + 1, size(setup%overrides)))
    allocate (held%list(size(setup%overrides) + 1))
    held%list(size(held%list)) = c_null_ptr
    do k = 1, size(setup%overrides)
      associate (word => setup%overrides(lbound(setup%overrides, 1) + k - 1))
        held%overrides(:len_trim(word) + 1, k) = to_c(word)
      end associate
      held%list(k) = c_loc(held%overrides(1, k))
    end do
    held%c%overrides = c_loc(held%list)
  end subroutine

  ! Copies C's bl_data, if there is one, and releases it.
  subroutine take_data(address, data)
    type(c_ptr), intent(in) :: address
    type(bl_data), intent(out) :: data
    type(c_data), pointer :: c
    real(c_double), pointer :: edges(:), values(:, :, :, :)
    integer :: a
    if (.not. c_associated(address)) return
    call c_f_pointer(address, c)
    data%time = c%time
    allocate (data%axes(c%dims))
    do a = 1, c%dims
      data%axes(a)%name = from_c(c%axis(a))
      call c_f_pointer(c%edges(a), edges, [c%cells(a) + 1])
      data%axes(a)%edges = edges
    end do
    call c_f_pointer(c%values, values, [c%components, c%cells])
    data%values = values
    call c_data_release(address)
  end subroutine

  function bl_version() result(version)
    character(:), allocatable :: version
    version = from_c(c_version())
  end function

  subroutine run_deck(comm, setup, error)
    integer, intent(in) :: comm
    type(bl_setup), intent(in) :: setup
    type(bl_error), intent(out) :: error
    type(held_setup), target :: held
    character(kind=c_char) :: message(message_size)
    integer(c_int) :: status
    call hold(setup, held)
    status = c_run_deck(int(comm, c_int), held%c, c_null_ptr, message)
    call conclude(status, message, error)
  end subroutine

#ifdef BL_HAVE_MPI_F08
  subroutine run_deck_f08(comm, setup, error)
    type(MPI_Comm), intent(in) :: comm
    type(bl_setup), intent(in) :: setup
    type(bl_error), intent(out) :: error
    call run_deck(comm%MPI_VAL, setup, error)
  end subroutine
#endif

end module
