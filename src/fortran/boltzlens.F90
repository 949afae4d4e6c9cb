! Boltzlens for Fortran. Each subroutine is the function of that name in boltzlens.h, and gives its
! status and message in a bl_error. Indices start at 1, and arrays have theirs in the reverse of C's
! order. A communicator is an integer of `mpi`, or a type(MPI_Comm) of `mpi_f08`.
module boltzlens
  use boltzlens_common, only: BL_OK, BL_FAILED, BL_BAD_INPUT, BL_PIPELINE_FAILED, BL_STOPPED, &
                              BL_FILES_NEW, BL_FILES_OVERWRITE, BL_FILES_CONTINUE, BL_FILES_NONE, &
                              bl_error, bl_setup, bl_data, bl_version, bl_run_deck
  use boltzlens_output
  use boltzlens_transport
  implicit none
  public
end module
