# Builds and enters .workspace/, for scripts/env. Expects $root to name the checkout.
#
# KFGP_ROS says where ROS 2 comes from: `sourced`, `wheels`, or `none` where neither is possible.

say() { echo "kfgp_ros: $*" >&2; }
fail() { say "$@"; exit 1; }

find_ros() {
  command -v python3 >/dev/null || fail "python3 is missing. Install Python 3.10 or later."
  local minor
  minor=$(python3 -c 'import sys; print(sys.version_info.minor)')
  [ "$minor" -ge 10 ] || fail "Python 3.10 or later is needed, but python3 is 3.$minor."
  if [ -n "${ROS_DISTRO:-}" ] && [ -n "${AMENT_PREFIX_PATH:-}" ]; then
    KFGP_ROS=sourced
    workspace=$root/.workspace/$ROS_DISTRO-python3.$minor
  elif [ "$(uname -sm)" = "Linux x86_64" ] && [ "$minor" -le 13 ]; then
    KFGP_ROS=wheels
    workspace=$root/.workspace/wheels-python3.$minor
  else
    KFGP_ROS=none
    workspace=$root/.workspace/no-ros-python3.$minor
    say "no ROS 2 is sourced, and its wheels exist only for Linux x86_64 with Python 3.10-3.13," \
      "not for $(uname -sm) with Python 3.$minor. Only the parts that need no ROS will run."
  fi
  export KFGP_ROS
}

require_build_tools() {
  local missing=()
  command -v "${CC:-cc}" >/dev/null || missing+=("a C compiler (${CC:-cc})")
  command -v "${CXX:-c++}" >/dev/null || missing+=("a C++ compiler (${CXX:-c++})")
  command -v cmake >/dev/null || missing+=("CMake")
  command -v make >/dev/null || missing+=("make")
  [ -f "$(python3 -c 'import sysconfig; print(sysconfig.get_path("include"))')/Python.h" ] ||
    missing+=("Python's headers")
  [ ${#missing[@]} -eq 0 ] && return
  printf 'kfgp_ros: building the messages needs %s, which is missing.\n' "${missing[@]}" >&2
  fail "On Debian or Ubuntu: sudo apt install build-essential cmake python3-dev python3-venv"
}

# Runs a step unless it has already succeeded on the same inputs, and shows its log if it fails.
once() {
  local step=$1 inputs=$2 description=$3
  [ "$(cat "$workspace/$step.done" 2>/dev/null)" = "$inputs" ] && return
  [ "$KFGP_ROS" = none ] || require_build_tools
  say "$description"
  rm -f "$workspace/$step.done"
  if ! "$step" >"$workspace/$step.log" 2>&1; then
    tail -n 30 "$workspace/$step.log" >&2
    fail "that failed. The whole log is $workspace/$step.log"
  fi
  echo "$inputs" >"$workspace/$step.done"
}

install_packages() {
  local options=() requirements=(-r "$root/scripts/requirements/tools.txt")
  [ "$KFGP_ROS" = sourced ] && options=(--system-site-packages)
  [ "$KFGP_ROS" = wheels ] && requirements+=(-r "$root/scripts/requirements/ros-jazzy.txt")
  # A virtual environment and a CMake cache both break when the checkout moves.
  if [ "$(cat "$workspace/place" 2>/dev/null)" != "$root" ]; then
    rm -rf "$venv" "$workspace"/{build,install,source}
  fi
  { [ -x "$venv/bin/pip" ] || python3 -m venv "${options[@]}" "$venv"; } &&
    echo "$root" >"$workspace/place" &&
    "$venv/bin/python" -m pip install "${requirements[@]}" &&
    case $KFGP_ROS in
      wheels) repair_wheels ;;
      none) "$venv/bin/python" -m pip install --no-deps --editable "$root" ;;
    esac
}

# The message wheels name the include folders of the machine that built them.
repair_wheels() {
  "$venv/bin/python" - <<'PYTHON'
import pathlib, re, sys, sysconfig
import numpy

folders = f'"{sysconfig.get_path("include")};{numpy.get_include()}"'
for path in pathlib.Path(sys.prefix).glob("share/*/cmake/export_*Export.cmake"):
    path.write_text(re.sub(r'"/opt/python/[^"]*"', lambda _: folders, path.read_text()))
PYTHON
}

build_package() {
  # A fresh install space, so that no link to a deleted file is left.
  rm -rf "$workspace/install"
  # CMake refuses include folders inside the source folder, where the virtual environment's are.
  mkdir -p "$workspace/source"
  ln -sf "$root"/{CMakeLists.txt,package.xml,cmake,config,kfgp_ros,launch,msg,srv,support,test,worlds} \
    "$workspace/source"
  python -m colcon --log-base "$workspace/log" build --paths "$workspace/source" --symlink-install \
    --build-base "$workspace/build" --install-base "$workspace/install" \
    --cmake-args -DCMAKE_BUILD_TYPE=Release "-DPython3_EXECUTABLE=$venv/bin/python"
}

# Installed files are links, so only a new file or a changed interface calls for a build.
build_inputs() (
  cd "$root" || exit
  cat "$workspace/install_packages.done" CMakeLists.txt package.xml cmake/* msg/* srv/*
  find kfgp_ros config launch worlds -type f -not -path '*/__pycache__/*' | LC_ALL=C sort
)

enter_workspace() {
  find_ros
  venv=$workspace/venv
  mkdir -p "$workspace"
  touch "$root/.workspace/COLCON_IGNORE"
  # Two terminals may start at once; the second waits here.
  exec 9>"$workspace/lock"
  if command -v flock >/dev/null; then flock 9; fi

  once install_packages "$root $(cat "$root"/scripts/requirements/{tools,ros-jazzy}.txt | cksum)" \
    "installing packages into $workspace (a minute or two, once)"
  export VIRTUAL_ENV=$venv PATH=$venv/bin:$PATH
  if [ "$KFGP_ROS" = wheels ]; then
    export AMENT_PREFIX_PATH=$venv CMAKE_PREFIX_PATH=$venv
  fi
  if [ "$KFGP_ROS" != none ]; then
    once build_package "$(build_inputs | cksum)" "building with colcon"
    source "$workspace/install/local_setup.bash"
    export PATH=$workspace/install/kfgp_ros/lib/kfgp_ros:$PATH
  fi
  exec 9>&-
}
