# Sourced from the repository's root: installs the peers and the linters, and puts them on PATH.

export DEVSGW_CACHE=${DEVSGW_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/devsgw}
mkdir -p "$DEVSGW_CACHE"

missing=()
while read -r package; do
  dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
done < <(grep -v '^#' tests/peers/packages.txt)
# Any JDK will do, and a second one would only cost time.
command -v javac >/dev/null || missing+=(default-jdk-headless)
if ((${#missing[@]})); then
  as_root=()
  ((EUID == 0)) || as_root=(sudo)
  # The tests start an sshd of their own. This file keeps Debian from starting one for the machine.
  if [[ " ${missing[*]} " == *" openssh-server "* ]]; then
    "${as_root[@]}" install -D -m 644 /dev/null /etc/ssh/sshd_not_to_be_run
  fi
  # The same for their MQTT broker: systemd does not start one while this file is there.
  if [[ " ${missing[*]} " == *" mosquitto "* ]]; then
    veto=/etc/systemd/system/mosquitto.service.d/not-to-be-run.conf
    "${as_root[@]}" mkdir -p "${veto%/*}"
    printf '[Unit]\nConditionPathExists=!%s\n' "$veto" | "${as_root[@]}" tee "$veto" >/dev/null
  fi
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
  # Another init than systemd has just started it, and would at each boot.
  if [[ " ${missing[*]} " == *" mosquitto "* ]]; then
    "${as_root[@]}" invoke-rc.d --quiet mosquitto stop
    "${as_root[@]}" update-rc.d mosquitto disable
  fi
fi

# Only unpacked, since installing it would start a server. Later Debians package it alone.
if [[ ! -x $DEVSGW_CACHE/promtool ]]; then
  download=$(mktemp -d)
  ((EUID != 0)) || apt-get update -qq
  (cd "$download" && { apt-get download -qq promtool 2>/dev/null || apt-get download -qq prometheus; })
  dpkg-deb --extract "$download"/*.deb "$download/files"
  mv "$download/files/usr/bin/promtool" "$DEVSGW_CACHE"
  rm -r "$download"
fi

venv=$DEVSGW_CACHE/venv
if ! cmp -s tests/peers/requirements.txt "$venv/requirements.txt"; then
  python3 -m venv "$venv"
  "$venv/bin/pip" install --quiet --requirement tests/peers/requirements.txt
  cp tests/peers/requirements.txt "$venv"
fi
export PATH=$venv/bin:$PATH
