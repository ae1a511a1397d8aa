# shellcheck shell=bash
# What the scripts share: finding what is missing, and installing it.

set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

fail() {
  printf '%s\n' "$@" >&2
  exit 1
}

# Debian keeps nft there, and only root has it in the path.
PATH=$PATH:/usr/sbin

has() { command -v "$1" >/dev/null; }

missing=()

# in_background COMMAND...: starts an install, which `wait_for_background` then waits for. A script
# that fails meanwhile waits too, because an install that is cut short can leave the system broken.
in_background() {
  "$@" &
  background=$!
  trap wait EXIT
}

wait_for_background() { wait "$background"; }

# need DEBIAN_PACKAGE CHECK...: notes the package if the check fails.
need() {
  local package=$1
  shift
  "$@" >/dev/null 2>&1 || missing+=("$package")
}

need_for_command_line() {
  has cargo || fail "Rust is missing. Install version 1.95 or later with rustup."
  need build-essential has cc
  [ "$(uname)" = Linux ] || return 0
  need pkg-config has pkg-config
  need libssl-dev pkg-config --exists libcrypto
}

need_for_window() {
  need_for_command_line
  has npm || fail "Node is missing. Install version 20.19, 22.13, 24 or later, with npm."
  [ "$(uname)" = Linux ] || return 0
  need libwebkit2gtk-4.1-dev pkg-config --exists webkit2gtk-4.1
  need libdbus-1-dev pkg-config --exists dbus-1
}

need_for_tests() {
  need_for_window
  need bsdutils has script
  need bubblewrap has bwrap
  need chromium has chromium
  need chromium-driver has chromedriver
  need dbus has dbus-daemon
  need desktop-file-utils has desktop-file-validate
  need dpkg-dev has dpkg-shlibdeps
  need gnome-keyring has gnome-keyring-daemon
  need imagemagick has import
  need iproute2 has ip
  need libsecret-tools has secret-tool
  need nftables has nft
  need openbox has openbox
  need openssl has openssl
  need pgbouncer has pgbouncer
  need postgresql compgen -G '/usr/lib/postgresql/*/bin/initdb'
  need procps has ps
  need python3-gi /usr/bin/python3 -c "import gi"
  need gir1.2-gtk-3.0 /usr/bin/python3 -c "import gi; gi.require_version('Gtk', '3.0')"
  need python3-venv python3 -c 'import ensurepip'
  need sqlite3 has sqlite3
  need strace has strace
  need util-linux has unshare
  need webkit2gtk-driver has WebKitWebDriver
  need xclip has xclip
  need xdotool has xdotool
  need xvfb has Xvfb
}

install_missing() {
  [ ${#missing[@]} -gt 0 ] || return 0
  has apt-get || fail "Some things are missing. On Debian they are called:" "  ${missing[*]}" \
    "Install what your system has in their place, then run this again."
  local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300)
  if [ "$(id -u)" != 0 ]; then
    has sudo || fail "As root, run this, then try again:" "  apt-get install ${missing[*]}"
    apt=(sudo "${apt[@]}")
  fi
  echo "Installing ${missing[*]}" >&2
  # One broken source of someone else's need not stop the install.
  "${apt[@]}" update >&2 || true
  "${apt[@]}" install -y --no-install-recommends "${missing[@]}" >&2
}

# The peers and servers that come from PyPI, in an environment of their own beside the build.
install_python_tools() (
  cd "$root"
  local tools=${CARGO_TARGET_DIR:-target}/python
  if ! cmp -s tests/requirements.txt "$tools/requirements.txt"; then
    python3 -m venv --clear "$tools"
    # The tests import few of the modules, and Python compiles those when it first reads them.
    "$tools/bin/pip" install --quiet --disable-pip-version-check --no-compile -r tests/requirements.txt >&2
    cp tests/requirements.txt "$tools"
  fi
)

# The app embeds ui/dist, so that is rebuilt only when its sources are newer.
build_ui() (
  cd "$root"
  [ node_modules/.package-lock.json -nt package-lock.json ] || npm ci --ignore-scripts >&2
  if [ ! -e ui/dist/index.html ] || [ ! -e ui/device/dist/index.html ] ||
    [ -n "$(find ui icons package-lock.json -name dist -prune -o -type f -newer ui/dist/index.html -print)" ]; then
    npm run --silent build >&2
  fi
)
