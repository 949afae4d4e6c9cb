! bl_output: products and pictures for a Fortran host's array.
module boltzlens_output
  use, intrinsic :: iso_c_binding
  use boltzlens_common
  implicit none
  private
  public :: bl_output, bl_host_axis, bl_requests, BL_BELOW_MIN, BL_ABOVE_MAX, bl_output_new, &
            bl_output_new_on, bl_output_limiter, bl_output_frame, bl_output_product, &
            bl_output_release

  integer, parameter :: BL_BELOW_MIN = 1, BL_ABOVE_MAX = 2

  ! List the axes in the order of the array's indices. Unless you give strides, the array has first
  ! an index for the node along each axis of degree above 0, and then one for the cell along each.
  type :: bl_host_axis
    character(name_size) :: name = ''
    real(c_double), allocatable :: edges(:), ordinates(:), weights(:)
    real(c_double), allocatable :: directions(:, :) ! (3, number), in place of ordinates
    integer :: cells = 0 ! needed for species only
    integer :: degree = 0
    integer :: first = 1, count = -1 ! this rank's cells; all of them by default
    integer :: ghosts = 0 ! further cells that the array has at each end
    integer(c_int64_t) :: cell_stride = 0, node_stride = 0
  end type

  ! The size of an array, and the elements before its first cell that is no ghost. With the
  ! caller's own strides it may be larger, and then `exact` is false.
  type :: extent
    integer(c_int64_t) :: size = 1, skipped = 0
    logical :: exact = .true.
  end type

  type :: bl_output
    private
    type(c_ptr) :: handle = c_null_ptr
    type(extent) :: f, theta
    integer(c_int64_t) :: limiter_stride(4) = 0
  end type

  type, bind(c) :: bl_requests
    real(c_double) :: interval = 0
    logical(c_bool) :: checkpoint = .false., stop = .false.
  end type

  type, bind(c) :: c_axis
    integer(c_size_t) :: size = 0
    type(c_ptr) :: name = c_null_ptr
    integer(c_int) :: cells = 0, degree = 0
    type(c_ptr) :: edges = c_null_ptr, ordinates = c_null_ptr, weights = c_null_ptr
    integer(c_int) :: first = 0, count = 0
    integer(c_int64_t) :: cell_stride = 0, node_stride = 0, limiter_stride = 0
  end type

  type, bind(c) :: c_layout
    type(c_ptr) :: geometry
    integer(c_int) :: degree, cells(4)
    type(c_ptr) :: edges(4)
    integer(c_int) :: first(4), count(4)
    integer(c_int64_t) :: cell_stride(4), node_stride(4)
  end type

  type, bind(c) :: c_limiting
    type(c_ptr) :: theta, correction, broken
    integer(c_int64_t) :: stride(4)
  end type

  interface
    integer(c_int) function c_new(comm, setup, layout, output, message) &
      bind(c, name='bl_output_new_f')
      import
      integer(c_int), intent(in) :: comm
      type(c_setup), intent(in) :: setup
      type(c_layout), intent(in) :: layout
      type(c_ptr), intent(out) :: output
      character(kind=c_char), intent(out) :: message(*)
    end function

    integer(c_int) function c_new_on(comm, setup, coordinates, n_axes, axes, output, message) &
      bind(c, name='bl_output_new_on_f')
      import
      integer(c_int), intent(in) :: comm
      type(c_setup), intent(in) :: setup
      character(kind=c_char), intent(in) :: coordinates(*)
      integer(c_int), value :: n_axes
      type(c_axis), intent(in) :: axes(*)
      type(c_ptr), intent(out) :: output
      character(kind=c_char), intent(out) :: message(*)
    end function

    integer(c_int) function c_limiter(output, limiting, message) bind(c, name='bl_output_limiter')
      import
      type(c_ptr), value :: output
      type(c_limiting), intent(in) :: limiting
      character(kind=c_char), intent(out) :: message(*)
    end function

    integer(c_int) function c_frame(output, f, time, step, requests, message) &
      bind(c, name='bl_output_frame')
      import
      type(c_ptr), value :: output, f
      real(c_double), value :: time
      integer(c_int64_t), value :: step
      type(bl_requests), intent(out), optional :: requests
      character(kind=c_char), intent(out) :: message(*)
    end function

    integer(c_int) function c_product(output, product, array, data, message) &
      bind(c, name='bl_output_product')
      import
      type(c_ptr), value :: output
      character(kind=c_char), intent(in) :: product(*), array(*)
      type(c_ptr), intent(out) :: data
      character(kind=c_char), intent(out) :: message(*)
    end function

    integer(c_int) function c_release(output, message) bind(c, name='bl_output_release')
      import
      type(c_ptr), value :: output
      character(kind=c_char), intent(out) :: message(*)
    end function
  end interface

  ! For the solver's geometries. The axes must be in the geometry's order, and of one degree.
  interface bl_output_new
    module procedure new
#ifdef BL_HAVE_MPI_F08
    module procedure new_f08
#endif
  end interface

  interface bl_output_new_on
    module procedure new_on
#ifdef BL_HAVE_MPI_F08
    module procedure new_on_f08
#endif
  end interface

contains

  type(c_axis) function grid_of(axis) result(c)
    type(bl_host_axis), intent(in), target :: axis
    integer(c_int64_t) :: cells
    cells = axis%cells
    if (allocated(axis%weights)) cells = size(axis%weights)
    if (allocated(axis%edges)) cells = size(axis%edges) - 1
    c = c_axis(size=c_sizeof(c), cells=int(cells, c_int), degree=axis%degree, first=axis%first - 1)
    c%count = merge(c%cells, int(axis%count, c_int), axis%count == -1)
    if (allocated(axis%edges)) c%edges = address_of(axis%edges)
    if (allocated(axis%weights)) c%weights = address_of(axis%weights, cells)
    if (axis%name == 'direction') then
      if (allocated(axis%directions)) c%ordinates = address_of(axis%directions, 3*cells)
    else if (allocated(axis%ordinates)) then
      c%ordinates = address_of(axis%ordinates, cells)
    end if
  end function

  subroutine describe(axes, c, output)
    type(bl_host_axis), intent(in), target :: axes(:)
    type(c_axis), intent(out) :: c(:)
    type(bl_output), intent(out) :: output
    integer :: a
    do a = 1, size(axes)
      c(a) = grid_of(axes(a))
      c(a)%node_stride = output%f%size
      output%f%size = output%f%size*(axes(a)%degree + 1)
    end do
    do a = 1, size(axes)
      c(a)%cell_stride = output%f%size
      c(a)%limiter_stride = output%theta%size
      output%f%size = output%f%size*(c(a)%count + 2*axes(a)%ghosts)
      output%theta%size = output%theta%size*(c(a)%count + 2*axes(a)%ghosts)
    end do
    if (any(axes%cell_stride /= 0)) then
      c%cell_stride = axes%cell_stride
      c%node_stride = axes%node_stride
      output%f%size = 1 + sum(abs(c%cell_stride)*(c%count + 2*axes%ghosts - 1) &
                              + abs(c%node_stride)*c%degree)
      output%f%exact = .false.
    end if
    output%f%skipped = sum(abs(c%cell_stride)*axes%ghosts - min(c%cell_stride, 0_c_int64_t) &
                           *(c%count - 1) - min(c%node_stride, 0_c_int64_t)*c%degree)
    output%theta%skipped = sum(c%limiter_stride*axes%ghosts)
  end subroutine

  subroutine new_on(comm, setup, coordinates, axes, output, error)
    integer, intent(in) :: comm
    type(bl_setup), intent(in) :: setup
    character(*), intent(in) :: coordinates
    type(bl_host_axis), intent(in), target :: axes(:)
    type(bl_output), intent(out) :: output
    type(bl_error), intent(out) :: error
    type(held_setup), target :: held
    type(c_axis) :: c(size(axes))
    character(kind=c_char), target :: names(name_size + 1, size(axes))
    character(kind=c_char) :: message(message_size)
    integer(c_int) :: status
    integer :: a
    call hold(setup, held)
    call describe(axes, c, output)
    do a = 1, size(axes)
      names(:len_trim(axes(a)%name) + 1, a) = to_c(axes(a)%name)
      c(a)%name = c_loc(names(1, a))
    end do
    status = c_new_on(int(comm, c_int), held%c, to_c(coordinates), size(axes, kind=c_int), c, &
                      output%handle, message)
    call conclude(status, message, error)
  end subroutine

  subroutine new(comm, setup, geometry, axes, output, error)
    integer, intent(in) :: comm
    type(bl_setup), intent(in) :: setup
    character(*), intent(in) :: geometry
    type(bl_host_axis), intent(in), target :: axes(:)
    type(bl_output), intent(out) :: output
    type(bl_error), intent(out) :: error
    type(held_setup), target :: held
    type(c_axis) :: c(max(size(axes), 4))
    type(c_layout) :: layout
    character(kind=c_char), target :: name(len_trim(geometry) + 1)
    character(kind=c_char) :: message(message_size)
    integer(c_int) :: status
    call hold(setup, held)
    call describe(axes, c(:size(axes)), output)
    name = to_c(geometry)
    layout = c_layout(c_loc(name), c(1)%degree, c(:4)%cells, c(:4)%edges, c(:4)%first, &
                      c(:4)%count, c(:4)%cell_stride, c(:4)%node_stride)
    if (any(axes%degree /= layout%degree .and. axes%name /= 'species')) layout%degree = -1
    output%limiter_stride = c(:4)%limiter_stride
    status = c_new(int(comm, c_int), held%c, layout, output%handle, message)
    call conclude(status, message, error)
    if (layout%degree == -1) error%message = 'bl_output_new: the axes must all have one degree'
  end subroutine

#ifdef BL_HAVE_MPI_F08
  subroutine new_on_f08(comm, setup, coordinates, axes, output, error)
    type(MPI_Comm), intent(in) :: comm
    type(bl_setup), intent(in) :: setup
    character(*), intent(in) :: coordinates
    type(bl_host_axis), intent(in) :: axes(:)
    type(bl_output), intent(out) :: output
    type(bl_error), intent(out) :: error
    call new_on(comm%MPI_VAL, setup, coordinates, axes, output, error)
  end subroutine

  subroutine new_f08(comm, setup, geometry, axes, output, error)
    type(MPI_Comm), intent(in) :: comm
    type(bl_setup), intent(in) :: setup
    character(*), intent(in) :: geometry
    type(bl_host_axis), intent(in) :: axes(:)
    type(bl_output), intent(out) :: output
    type(bl_error), intent(out) :: error
    call new(comm%MPI_VAL, setup, geometry, axes, output, error)
  end subroutine
#endif

  ! Each array has an index for the cell along each axis, with the axis's ghosts.
  subroutine bl_output_limiter(output, theta, error, correction, broken)
    type(bl_output), intent(in) :: output
    real(c_double), intent(in), target, contiguous :: theta(..)
    type(bl_error), intent(out) :: error
    real(c_double), intent(in), target, contiguous, optional :: correction(..)
    integer(c_int8_t), intent(in), target, contiguous, optional :: broken(..)
    integer(c_int8_t), pointer :: flags(:)
    type(c_limiting) :: c
    character(kind=c_char) :: message(message_size)
    integer(c_int) :: status
    associate (cells => output%theta%size, skipped => output%theta%skipped)
      c = c_limiting(address_of(theta, cells, skipped), c_null_ptr, c_null_ptr, &
                     output%limiter_stride)
      if (present(correction)) then
        c%correction = address_of(correction, cells, skipped)
        if (.not. c_associated(c%correction)) c%theta = c_null_ptr
      end if
      if (present(broken)) then
        if (size(broken, kind=c_int64_t) /= cells) c%theta = c_null_ptr
        if (c_associated(c%theta)) then
          c%broken = c_loc(broken)
          call c_f_pointer(c%broken, flags, [cells])
          c%broken = c_loc(flags(skipped + 1))
        end if
      end if
    end associate
    status = c_limiter(output%handle, c, message)
    call conclude(status, message, error)
  end subroutine

  ! Pass the whole array, with its ghosts: the compiler would copy a section that has gaps.
  subroutine bl_output_frame(output, f, time, step, error, requests)
    type(bl_output), intent(in) :: output
    real(c_double), intent(in), target, contiguous :: f(..)
    real(c_double), intent(in) :: time
    integer, intent(in) :: step
    type(bl_error), intent(out) :: error
    type(bl_requests), intent(out), optional :: requests
    character(kind=c_char) :: message(message_size)
    integer(c_int64_t) :: expected
    integer(c_int) :: status
    expected = output%f%size
    if (.not. output%f%exact) expected = max(expected, size(f, kind=c_int64_t))
    status = c_frame(output%handle, address_of(f, expected, output%f%skipped), time, &
                     int(step, c_int64_t), requests, message)
    call conclude(status, message, error)
  end subroutine

  subroutine bl_output_product(output, product, array, data, error)
    type(bl_output), intent(in) :: output
    character(*), intent(in) :: product, array
    type(bl_data), intent(out) :: data
    type(bl_error), intent(out) :: error
    type(c_ptr) :: address
    character(kind=c_char) :: message(message_size)
    integer(c_int) :: status
    status = c_product(output%handle, to_c(product), to_c(array), address, message)
    call take_data(address, data)
    call conclude(status, message, error)
  end subroutine

  subroutine bl_output_release(output, error)
    type(bl_output), intent(inout) :: output
    type(bl_error), intent(out) :: error
    character(kind=c_char) :: message(message_size)
    integer(c_int) :: status
    status = c_release(output%handle, message)
    output%handle = c_null_ptr
    call conclude(status, message, error)
  end subroutine

end module
