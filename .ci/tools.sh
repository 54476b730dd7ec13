# shellcheck shell=bash
# The outside programs that the checks use.

TOOLS="$PWD/target/tools"
# Programs are written against this commit, and it stores format 1.
RELEASE_COMMIT=404956b
RELEASE="$PWD/target/release-1"
export PATH="$TOOLS/python/bin:$TOOLS/node_modules/.bin:$PATH:/usr/sbin"
export PYTHONDONTWRITEBYTECODE=1 RUFF_NO_CACHE=true

DEBIAN_PACKAGES=(
  binutils buildah chromium chromium-driver curl debootstrap etcd-server gdal-bin haproxy iproute2 kamailio
  kamailio-presence-modules kamailio-utils-modules kamailio-websocket-modules libfaketime libxml2-utils openssl
  patroni pgbouncer postgresql postgresql-postgis procps prometheus python3-etcd python3-venv shellcheck
  sip-tester systemd systemd-container
)
PYTHON_PACKAGES=(
  grpcio==1.86.1 grpcio-tools==1.86.0 mypy==2.5.0 mypy-protobuf==5.1.0 ruff==0.17.8
  kubernetes-validate==1.37.0 opentelemetry-proto==1.46.2 types-grpcio types-protobuf
)
NODE_PACKAGES=(
  @bufbuild/buf@1.76.0 @eslint/js@10.0.1 axe-core@4.14.1 eslint@10.17.0 globals@17.15.0 prettier@3.10.3
  topojson-server@3.0.1 typescript@7.1.2
)
# A caller's app for text chat. It is under the AGPL, so only the tests run it, and as it was published.
CHAT_PEER_PACKAGES=(
  @xmldom/xmldom@0.8.15 jssip@3.13.8 jssip-node-websocket@3.0.0 ng112-js@2.0.0-dev.47
  ng112-js-sip-adapter-jssip@0.6.4 pidf-lo@0.9.4
)

as_root() {
  if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

install_debian_packages() {
  local missing=() package
  command -v npm >/dev/null || missing+=(npm)
  command -v kubectl >/dev/null || missing+=(kubernetes-client)
  for package in "${DEBIAN_PACKAGES[@]}"; do
    [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
  done
  [ "${#missing[@]}" = 0 ] && return
  # The tests start their own servers on loopback, so the packages must start none.
  if [ ! -e /usr/sbin/policy-rc.d ]; then
    printf '#!/bin/sh\nexit 101\n' | as_root install -m 755 /dev/stdin /usr/sbin/policy-rc.d
    trap 'as_root rm -f /usr/sbin/policy-rc.d' EXIT
  fi
  as_root apt-get update -qq
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# A small Debian from this machine's own mirror, as the image's base and for the unit to run on.
make_debian_root() {
  [ -d "$TOOLS/debian" ] && return
  local mirror
  as_root apt-get update -qq
  # shellcheck disable=SC2016 # apt expands this itself.
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
  as_root rm -rf "$TOOLS/debian.part"
  as_root debootstrap --variant=minbase --include=adduser,ca-certificates,procps,systemd \
    bookworm "$TOOLS/debian.part" "$mirror" >/dev/null
  as_root rm "$TOOLS"/debian.part/var/cache/apt/archives/*.deb
  echo '127.0.0.1 localhost' | as_root tee "$TOOLS/debian.part/etc/hosts" >/dev/null
  mv "$TOOLS/debian.part" "$TOOLS/debian"
}

# It has a folder of its own, so that its looser rules for npm do not apply to the other tools.
install_chat_peer() {
  mkdir -p "$TOOLS/chat-peer"
  npm install --silent --no-audit --no-fund --legacy-peer-deps --ignore-scripts --save-exact \
    --prefix "$TOOLS/chat-peer" "${CHAT_PEER_PACKAGES[@]}"
}

install_tools() {
  install_debian_packages
  mkdir -p "$TOOLS/stubs"
  make_debian_root
  [ -x "$TOOLS/python/bin/pip" ] || python3 -m venv "$TOOLS/python"
  # The shell remembers where it found the python3 that made the environment.
  hash -r
  "$TOOLS/python/bin/pip" install --quiet "${PYTHON_PACKAGES[@]}"
  npm install --silent --no-audit --no-fund --prefix "$TOOLS" "${NODE_PACKAGES[@]}"
  install_chat_peer
}

# Leaves the release's source and program in $RELEASE. It shares the compiled dependencies.
build_release() {
  [ -x "$RELEASE/pemea-gateway" ] && return
  mkdir -p "$RELEASE/source"
  git archive "$RELEASE_COMMIT" | tar -x -C "$RELEASE/source"
  # Under the same version, cargo would take this checkout's build for the release's.
  sed -i '/^name = "pemea-gateway"$/{n;s/^version = .*/version = "0.0.1-release"/}' "$RELEASE"/source/Cargo.{toml,lock}
  cargo test --locked --no-run --test layout --manifest-path "$RELEASE/source/Cargo.toml" --target-dir target
  mv target/debug/pemea-gateway "$RELEASE/pemea-gateway"
}
