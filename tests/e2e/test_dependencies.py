"""Libraries and Pythons that differ from Debian's, as conda's and Spack's do."""

import os
import re

import pytest

from support import BUILD, PROGRAM, ROOT, boltzlens, execute

RENAMING_HEADER = """typedef void *iconv_t;
#define iconv_open libiconv_open
#define iconv_close libiconv_close
iconv_t iconv_open(const char *, const char *);
int iconv_close(iconv_t);
"""


def cached(name):
    return re.search(rf"^{name}:\w+=(.*)$", (BUILD / "CMakeCache.txt").read_text(), re.M)[1]


def test_links_the_libiconv_whose_header_lies_beside_zlib_s(tmp_path):
    include, lib = tmp_path / "prefix" / "include", tmp_path / "prefix" / "lib"
    include.mkdir(parents=True)
    lib.mkdir()
    (include / "zlib.h").symlink_to(f"{cached('ZLIB_INCLUDE_DIR')}/zlib.h")
    (include / "iconv.h").write_text(RENAMING_HEADER)
    (tmp_path / "iconv.c").write_text(
        "void *libiconv_open(const char *to, const char *from) { return 0; }\n"
        "int libiconv_close(void *converter) { return 7; }\n"
    )
    compiler = os.environ.get("CC", "cc")
    execute(compiler, "-shared", "-fPIC", tmp_path / "iconv.c", "-o", lib / "libiconv.so")
    (tmp_path / "user.c").write_text(
        '#include <iconv.h>\nint main(void) { return iconv_close(iconv_open("", "")); }\n'
    )
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.20)\n"
        "project(User C)\n"
        f'include("{ROOT}/cmake/Dependencies.cmake")\n'
        "add_executable(user user.c)\n"
        "target_link_libraries(user ${BOLTZLENS_LIBRARIES})\n"
    )
    same = [f"-D{name}={cached(name)}" for name in ("MPI_C_COMPILER", "HDF5_C_COMPILER_EXECUTABLE")]
    execute("cmake", "-S", tmp_path, "-B", tmp_path / "b", f"-DZLIB_INCLUDE_DIR={include}", *same)
    execute("cmake", "--build", tmp_path / "b")
    execute(tmp_path / "b" / "user", status=7)


def test_doctor_names_the_kind_of_hdf5_that_is_linked():
    shared = re.findall(r"=> (.*/libhdf5[^/]*) \(", execute("ldd", PROGRAM).stdout)
    symbols = execute("nm", "-D", *shared).stdout if shared else execute("nm", PROGRAM).stdout
    kind = "parallel" if "H5Pset_fapl_mpio" in symbols else "serial"
    assert re.search(rf"^HDF5 .*, {kind}$", boltzlens("doctor", status=None).stdout, re.M)


@pytest.mark.paraview
def test_starts_a_display_from_a_python_built_for_an_old_c_library(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import os\nvars(os).pop('memfd_create', None)\n"
        f"os.makedirs('{tmp_path}/ran', exist_ok=True)\n"
    )
    report = boltzlens("doctor", env={"PYTHONPATH": str(tmp_path)}).stdout
    assert "under a private Xvfb" in report and (tmp_path / "ran").is_dir()
