! The structs and functions of bl_transport, as C declares them.
module boltzlens_transport_c
  use, intrinsic :: iso_c_binding
  use boltzlens_common
  implicit none

  type, bind(c) :: bl_report
    real(c_double) :: time = 0, t_end = 0, dt = 0
    integer(c_int64_t) :: steps = 0
    real(c_double) :: particles = 0, inflow = 0, outflow = 0, f_min = 0, f_max = 0
    integer(c_int64_t) :: checksum = 0
  end type

  type, bind(c) :: bl_accounts
    integer(c_size_t) :: size = 0
    real(c_double) :: time = 0, particles = 0, initial = 0, inflow = 0, outflow = 0
    real(c_double) :: from_matter = 0, from_host = 0
    integer(c_int) :: frames = 0
  end type

  type, bind(c) :: bl_solve_report
    integer(c_size_t) :: size = 0
    integer(c_int) :: iterations = 0
    real(c_double) :: residual = 0, balance_error = 0, inflow = 0, outflow = 0, from_matter = 0
  end type

  type, bind(c) :: c_solver_axis
    integer(c_size_t) :: size = 0
    integer(c_int) :: cells = 0, nodes = 0, first = 0, count = 0
    type(c_ptr) :: edges = c_null_ptr, points = c_null_ptr, mass = c_null_ptr
  end type

  type, bind(c) :: c_matter_gain
    integer(c_size_t) :: size = 0
    integer(c_int64_t) :: places = 0
    type(c_ptr) :: arrays(4) = c_null_ptr ! particles, energy, momentum, spectrum
  end type

  abstract interface
    integer(c_int) function on_state(transport, f, length, message) bind(c)
      import
      type(c_ptr), value :: transport, f
      integer(c_int64_t), value :: length
      character(kind=c_char), intent(out) :: message(*)
    end function

    integer(c_int) function on_path(transport, path, message) bind(c)
      import
      type(c_ptr), value :: transport
      character(kind=c_char), intent(in) :: path(*)
      character(kind=c_char), intent(out) :: message(*)
    end function
  end interface

  procedure(on_state), bind(c, name='bl_transport_get_state') :: c_get_state
  procedure(on_state), bind(c, name='bl_transport_set_state') :: c_set_state
  procedure(on_path), bind(c, name='bl_transport_write_checkpoint') :: c_write_checkpoint
  procedure(on_path), bind(c, name='bl_transport_load_checkpoint') :: c_load_checkpoint

  interface
    integer(c_int) function c_new(comm, setup, transport, message) &
      bind(c, name='bl_transport_new_f')
      import
      integer(c_int), intent(in) :: comm
      type(c_setup), intent(in) :: setup
      type(c_ptr), intent(out) :: transport
      character(kind=c_char), intent(out) :: message(*)
    end function

    integer(c_int) function c_advance(transport, time, report, message) &
      bind(c, name='bl_transport_advance')
      import
      type(c_ptr), value :: transport
      real(c_double), value :: time
      type(bl_report), intent(out), optional :: report
      character(kind=c_char), intent(out) :: message(*)
    end function

    integer(c_int) function c_product(transport, product, array, data, message) &
      bind(c, name='bl_transport_product')
      import
      type(c_ptr), value :: transport
      character(kind=c_char), intent(in) :: product(*), array(*)
      type(c_ptr), intent(out) :: data
      character(kind=c_char), intent(out) :: message(*)
    end function

    integer(c_int) function c_release(transport, message) &
      bind(c, name='bl_transport_release')
      import
      type(c_ptr), value :: transport
      character(kind=c_char), intent(out) :: message(*)
    end function

    integer(c_int) function c_axis(transport, name, axis, message) &
      bind(c, name='bl_transport_axis')
      import
      type(c_ptr), value :: transport
      character(kind=c_char), intent(in) :: name(*)
      type(c_solver_axis), intent(inout) :: axis
      character(kind=c_char), intent(out) :: message(*)
    end function

    integer(c_int) function c_set_matter(transport, key, values, length, message) &
      bind(c, name='bl_transport_set_matter')
      import
      type(c_ptr), value :: transport, values
      integer(c_int), value :: key
      integer(c_int64_t), value :: length
      character(kind=c_char), intent(out) :: message(*)
    end function

    integer(c_int) function c_set_velocity(transport, values, length, at_edges, edges, message) &
      bind(c, name='bl_transport_set_velocity')
      import
      type(c_ptr), value :: transport, values, at_edges
      integer(c_int64_t), value :: length, edges
      character(kind=c_char), intent(out) :: message(*)
    end function

    integer(c_int) function c_take_exchange(transport, gain, message) &
      bind(c, name='bl_transport_take_exchange')
      import
      type(c_ptr), value :: transport
      type(c_matter_gain), intent(in) :: gain
      character(kind=c_char), intent(out) :: message(*)
    end function

    integer(c_int) function c_accounts(transport, accounts, message) &
      bind(c, name='bl_transport_accounts')
      import
      type(c_ptr), value :: transport
      type(bl_accounts), intent(inout) :: accounts
      character(kind=c_char), intent(out) :: message(*)
    end function

    integer(c_int) function c_solve(transport, time, report, message) &
      bind(c, name='bl_transport_solve')
      import
      type(c_ptr), value :: transport
      real(c_double), value :: time
      type(bl_solve_report), intent(inout), optional :: report
      character(kind=c_char), intent(out) :: message(*)
    end function
  end interface

end module
