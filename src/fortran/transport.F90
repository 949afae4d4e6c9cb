! bl_transport: the solver, driven by a Fortran program or coupled to it.
module boltzlens_transport
  use, intrinsic :: iso_c_binding
  use boltzlens_transport_c
  implicit none
  private
  public :: bl_transport, bl_report, bl_accounts, bl_solve_report, bl_solver_axis, &
            BL_MATTER_ABSORPTION, BL_MATTER_EQUILIBRIUM, BL_MATTER_SCATTERING, BL_MATTER_SOURCE, &
            bl_transport_new, bl_transport_advance, bl_transport_product, bl_transport_release, &
            bl_transport_axis, bl_transport_set_matter, bl_transport_set_velocity, &
            bl_transport_take_exchange, bl_transport_accounts, bl_transport_solve, &
            bl_transport_get_state, bl_transport_set_state, bl_transport_write_checkpoint, &
            bl_transport_load_checkpoint

  integer, parameter :: BL_MATTER_ABSORPTION = 0, BL_MATTER_EQUILIBRIUM = 1, &
                        BL_MATTER_SCATTERING = 2, BL_MATTER_SOURCE = 3

  type :: bl_transport
    private
    type(c_ptr) :: handle = c_null_ptr
  end type

  ! A copy. Take it again after setting the velocity, which changes the masses of space.
  type :: bl_solver_axis
    integer :: cells = 0, nodes = 0, first = 0, count = 0
    real(c_double), allocatable :: edges(:), points(:), mass(:)
  end type

  interface bl_transport_new
    module procedure new
#ifdef BL_HAVE_MPI_F08
    module procedure new_f08
#endif
  end interface

contains

  subroutine new(comm, setup, transport, error)
    integer, intent(in) :: comm
    type(bl_setup), intent(in) :: setup
    type(bl_transport), intent(out) :: transport
    type(bl_error), intent(out) :: error
    type(held_setup), target :: held
    character(kind=c_char) :: message(message_size)
    integer(c_int) :: status
    call hold(setup, held)
    status = c_new(int(comm, c_int), held%c, transport%handle, message)
    call conclude(status, message, error)
  end subroutine

#ifdef BL_HAVE_MPI_F08
  subroutine new_f08(comm, setup, transport, error)
    type(MPI_Comm), intent(in) :: comm
    type(bl_setup), intent(in) :: setup
    type(bl_transport), intent(out) :: transport
    type(bl_error), intent(out) :: error
    call new(comm%MPI_VAL, setup, transport, error)
  end subroutine
#endif

  subroutine bl_transport_advance(transport, time, error, report)
    type(bl_transport), intent(in) :: transport
    real(c_double), intent(in) :: time
    type(bl_error), intent(out) :: error
    type(bl_report), intent(out), optional :: report
    character(kind=c_char) :: message(message_size)
    integer(c_int) :: status
    status = c_advance(transport%handle, time, report, message)
    call conclude(status, message, error)
  end subroutine

  subroutine bl_transport_solve(transport, time, error, report)
    type(bl_transport), intent(in) :: transport
    real(c_double), intent(in) :: time
    type(bl_error), intent(out) :: error
    type(bl_solve_report), intent(out), optional :: report
    character(kind=c_char) :: message(message_size)
    integer(c_int) :: status
    if (present(report)) report%size = c_sizeof(report)
    status = c_solve(transport%handle, time, report, message)
    call conclude(status, message, error)
  end subroutine

  subroutine bl_transport_product(transport, product, array, data, error)
    type(bl_transport), intent(in) :: transport
    character(*), intent(in) :: product, array
    type(bl_data), intent(out) :: data
    type(bl_error), intent(out) :: error
    type(c_ptr) :: address
    character(kind=c_char) :: message(message_size)
    integer(c_int) :: status
    status = c_product(transport%handle, to_c(product), to_c(array), address, message)
    call take_data(address, data)
    call conclude(status, message, error)
  end subroutine

  subroutine bl_transport_release(transport, error)
    type(bl_transport), intent(inout) :: transport
    type(bl_error), intent(out) :: error
    character(kind=c_char) :: message(message_size)
    integer(c_int) :: status
    status = c_release(transport%handle, message)
    transport%handle = c_null_ptr
    call conclude(status, message, error)
  end subroutine

  function copy_of(address, length) result(values)
    type(c_ptr), intent(in) :: address
    integer(c_int), intent(in) :: length
    real(c_double) :: values(length)
    real(c_double), pointer :: original(:)
    call c_f_pointer(address, original, [length])
    values = original
  end function

  subroutine bl_transport_axis(transport, name, axis, error)
    type(bl_transport), intent(in) :: transport
    character(*), intent(in) :: name
    type(bl_solver_axis), intent(out) :: axis
    type(bl_error), intent(out) :: error
    type(c_solver_axis) :: c
    character(kind=c_char) :: message(message_size)
    integer(c_int) :: status
    c%size = c_sizeof(c)
    status = c_axis(transport%handle, to_c(name), c, message)
    call conclude(status, message, error)
    if (status /= BL_OK) return
    axis = bl_solver_axis(c%cells, c%nodes, c%first + 1, c%count)
    axis%edges = copy_of(c%edges, c%cells + 1_c_int)
    axis%points = copy_of(c%points, c%cells*c%nodes)
    axis%mass = copy_of(c%mass, c%cells*c%nodes)
  end subroutine

  ! values(species, energy node, place), without the indices that the grid lacks if you like.
  subroutine bl_transport_set_matter(transport, key, values, error)
    type(bl_transport), intent(in) :: transport
    integer, intent(in) :: key
    real(c_double), intent(in), target, contiguous :: values(..)
    type(bl_error), intent(out) :: error
    character(kind=c_char) :: message(message_size)
    integer(c_int) :: status
    status = c_set_matter(transport%handle, int(key, c_int), address_of(values), &
                          size(values, kind=c_int64_t), message)
    call conclude(status, message, error)
  end subroutine

  subroutine bl_transport_set_velocity(transport, error, values, at_edges)
    type(bl_transport), intent(in) :: transport
    type(bl_error), intent(out) :: error
    real(c_double), intent(in), optional :: values(:), at_edges(:)
    real(c_double), allocatable, target :: places(:), edges(:)
    character(kind=c_char) :: message(message_size)
    integer(c_int) :: status
    allocate (places(0), edges(0))
    if (present(values)) places = values
    if (present(at_edges)) edges = at_edges
    status = c_set_velocity(transport%handle, address_of(places), size(places, kind=c_int64_t), &
                            address_of(edges), size(edges, kind=c_int64_t), message)
    call conclude(status, message, error)
  end subroutine

  ! 0 if the grid has no such axis.
  integer function nodes_along(transport, name)
    type(bl_transport), intent(in) :: transport
    character(*), intent(in) :: name
    type(bl_solver_axis) :: axis
    type(bl_error) :: ignored
    call bl_transport_axis(transport, name, axis, ignored)
    nodes_along = axis%cells*axis%nodes
  end function

  ! particles(species, place), energy(species, place), momentum(axis of space, species, place) and
  ! spectrum(species, energy node, place).
  subroutine bl_transport_take_exchange(transport, error, particles, energy, momentum, spectrum)
    type(bl_transport), intent(in) :: transport
    type(bl_error), intent(out) :: error
    real(c_double), intent(out), target, contiguous, optional :: particles(..), energy(..), &
                                                                 momentum(..), spectrum(..)
    type(c_matter_gain) :: gain
    character(kind=c_char) :: message(message_size)
    integer(c_int) :: status
    integer :: species, dims
    species = max(nodes_along(transport, 'species'), 1)
    dims = count([nodes_along(transport, 'r'), nodes_along(transport, 'z')] > 0)
    gain%size = c_sizeof(gain)
    if (present(particles)) call add(1, particles, species)
    if (present(energy)) call add(2, energy, species)
    if (present(momentum)) call add(3, momentum, species*dims)
    if (present(spectrum)) call add(4, spectrum, species*max(nodes_along(transport, 'energy'), 1))
    status = c_take_exchange(transport%handle, gain, message)
    call conclude(status, message, error)
    if (gain%places == -1) &
      error%message = 'bl_transport_take_exchange: the sizes of the arrays do not fit the grid'

  contains

    subroutine add(k, array, each)
      integer, intent(in) :: k, each
      real(c_double), target, contiguous :: array(..)
      if (gain%places == 0) gain%places = size(array, kind=c_int64_t)/each
      if (gain%places*each /= size(array, kind=c_int64_t)) gain%places = -1
      gain%arrays(k) = address_of(array)
    end subroutine
  end subroutine

  subroutine bl_transport_accounts(transport, accounts, error)
    type(bl_transport), intent(in) :: transport
    type(bl_accounts), intent(out) :: accounts
    type(bl_error), intent(out) :: error
    character(kind=c_char) :: message(message_size)
    integer(c_int) :: status
    accounts%size = c_sizeof(accounts)
    status = c_accounts(transport%handle, accounts, message)
    call conclude(status, message, error)
  end subroutine

  ! f has the node along each axis, from the last axis to the first, and then likewise the cell.
  subroutine bl_transport_get_state(transport, f, error)
    type(bl_transport), intent(in) :: transport
    real(c_double), intent(out), target, contiguous :: f(..)
    type(bl_error), intent(out) :: error
    character(kind=c_char) :: message(message_size)
    integer(c_int) :: status
    status = c_get_state(transport%handle, address_of(f), size(f, kind=c_int64_t), message)
    call conclude(status, message, error)
  end subroutine

  subroutine bl_transport_set_state(transport, f, error)
    type(bl_transport), intent(in) :: transport
    real(c_double), intent(in), target, contiguous :: f(..)
    type(bl_error), intent(out) :: error
    character(kind=c_char) :: message(message_size)
    integer(c_int) :: status
    status = c_set_state(transport%handle, address_of(f), size(f, kind=c_int64_t), message)
    call conclude(status, message, error)
  end subroutine

  subroutine bl_transport_write_checkpoint(transport, path, error)
    type(bl_transport), intent(in) :: transport
    character(*), intent(in) :: path
    type(bl_error), intent(out) :: error
    character(kind=c_char) :: message(message_size)
    integer(c_int) :: status
    status = c_write_checkpoint(transport%handle, to_c(path), message)
    call conclude(status, message, error)
  end subroutine

  subroutine bl_transport_load_checkpoint(transport, path, error)
    type(bl_transport), intent(in) :: transport
    character(*), intent(in) :: path
    type(bl_error), intent(out) :: error
    character(kind=c_char) :: message(message_size)
    integer(c_int) :: status
    status = c_load_checkpoint(transport%handle, to_c(path), message)
    call conclude(status, message, error)
  end subroutine

end module
