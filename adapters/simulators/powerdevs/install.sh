#!/bin/sh
# Adds the devsgw blocks to PowerDEVS and to its editor's library. Running it again is harmless.
# With a gateway file and a component, models that the editor starts take their ports from there.
# SPDX-License-Identifier: MIT OR Apache-2.0
set -eu

fail() {
    printf 'install.sh: %s\n' "$1" >&2
    exit 2
}

absolute() {
    case $1 in
    /*) printf '%s\n' "$1" ;;
    *) printf '%s\n' "$PWD/$1" ;;
    esac
}

[ $# = 1 ] || [ $# = 3 ] || fail "usage: sh install.sh POWERDEVS [GATEWAY_FILE COMPONENT]"
here=$(dirname "$(absolute "$0")")
root=$(absolute "$1")
ini=$root/bin/powerdevs.ini
original=$root/bin/original.ini
[ -f "$root/engine/simulator.h" ] || fail "$1 is not a PowerDEVS folder: it has no engine/simulator.h"
[ -f "$ini" ] || [ -f "$original" ] || fail "$1 has neither bin/powerdevs.ini nor bin/original.ini"
if [ $# = 3 ]; then
    # In full, since an editor that was started from a menu may have another PATH.
    devsgw=$(command -v "${DEVSGW:-devsgw}") || fail "devsgw is not on the PATH"
    "$devsgw" gen table -- "$2" "$3" >/dev/null
fi

# A fresh clone lacks the last three, and cannot build a model without them.
mkdir -p "$root/atomics/devsgw" "$root/library/devsgw" "$root/output" "$root/build/objs" "$root/build/lib"
cp "$here/../c/devsgw.h" "$here/../c/devsgw.hpp" "$here"/net*.h "$here"/net*.cpp "$root/atomics/devsgw"
cp "$here/devsgw.pdl" "$here"/net*.svg "$root/library/devsgw"

# A fresh clone's settings name no library and no folder. Of a key that is set twice, the later wins.
settings() {
    if [ -f "$original" ] && ! grep -qs '^Libraries=' "$ini"; then cat "$original" && echo; fi
    if [ -f "$ini" ]; then cat "$ini"; fi
}

# The editor reads Libraries, and crashes unless libraryEnabled has a flag for each.
settings | awk -v ours=../library/devsgw/devsgw.pdl '
    function items(line, into,    count) {
        sub(/^[^=]*= */, "", line)
        split("", into)
        while (line != "@Invalid()" && match(line, /^("[^"]*"|[^,]+)/)) {
            into[++count] = substr(line, 1, RLENGTH)
            line = substr(line, RLENGTH + 1)
            sub(/^ *, */, "", line)
        }
        return count
    }
    { sub(/\r$/, "") }
    /^Libraries=/ { count = items($0, paths); next }
    /^libraryEnabled=/ { items($0, flags); next }
    NR > 1 || $0 != "[General]" { rest = rest $0 "\n" }
    END {
        for (i = 1; i <= count; i++) {
            if (paths[i] ~ /(^|[\/\\"])devsgw\.pdl"? *$/) continue
            libraries = libraries paths[i] ", "
            enabled = enabled (i in flags ? flags[i] : "true") ", "
        }
        printf "[General]\nLibraries=%s%s\nlibraryEnabled=%strue\n%s", libraries, ours, enabled, rest
    }' >"$ini.new"
if [ -f "$ini" ] && [ ! -f "$ini.before-devsgw" ]; then cp "$ini" "$ini.before-devsgw"; fi
mv "$ini.new" "$ini"
echo "Installed the devsgw library. Restart the editor to see it."

if [ $# = 3 ]; then
    printf 'file = %s\ncomponent = %s\ndevsgw = %s\n' "$(absolute "$2")" "$3" "$(absolute "$devsgw")" \
        >"$root/output/devsgw.conf"
    printf 'Models that the editor starts are now %s in %s.\n' "$3" "$2"
fi
