#!/bin/sh
# Writes into the folder $1 the headers that the classes in this folder expect of the original CD++.
# SPDX-License-Identifier: MIT OR Apache-2.0
set -eu
into=$1
rm -rf "$into"
mkdir -p "$into"

# classic.hpp has declared what these held.
: >"$into/mainsimu.h"
: >"$into/modeladm.h"
printf '#pragma once\nusing Trafico = devsgw::MissingTrafico;\n' >"$into/trafico.h"
for name in iostream fstream iomanip; do
    echo "#include <$name>" >"$into/$name.h"
done

# The kernel's own classes must be declared as they were compiled.
for name in cpu generat queue transduc; do
    cat >"$into/$name.h" <<END
#pragma push_macro("Atomic")
#pragma push_macro("ExternalMessage")
#undef Atomic
#undef ExternalMessage
#include_next <$name.h>
#pragma pop_macro("Atomic")
#pragma pop_macro("ExternalMessage")
END
done

# Most were written on Windows, where "Door.h" also finds door.h.
cat ./*.cpp ./*.[hH] 2>/dev/null |
    LC_ALL=C sed -n 's/^[[:space:]]*#[[:space:]]*include[[:space:]]*"\([[:alnum:]_.-]*\)".*/\1/p' |
    sort -u | while read -r name; do
    found=$(find . -maxdepth 1 -iname "$name" | head -n 1)
    if [ -n "$found" ] && [ ! -e "$name" ]; then
        rm -f "$into/$name"
        ln -s "$PWD/$found" "$into/$name"
    fi
done
