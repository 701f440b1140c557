#!/bin/sh
# Includes point only down: to an earlier folder in this list, or within a folder without a cycle.
set -eu
cd "$(dirname "$0")/.."

layers='base model protocols framing pairing record waveform port import profile device stats
    diagnose autobaud run compare output sim master replay ui cli'

# Each line: a file, and a header that it includes.
includes=$(grep -r --include='*.[ch]' '^#include "' src include |
    sed -E 's|:#include "tap485/| include/tap485/|; s|^((.*/)[^/]*):#include "|\1 \2|; s|".*||
        :up; s|/[^/. ]+/\.\./|/|; t up')

echo "$includes" | tsort >/dev/null
echo "$includes" | sed 's|include/tap485|public|g' | awk -F '[ /]' -v layers="$(echo "$layers" | xargs)" '
    BEGIN { for (i = split(layers, name, " "); i; i--) rank[name[i]] = i }
    { for (to = 3; $to != "src" && $to != "public"; to++) continue }
    !rank[$2] || rank[$(to + 1)] > rank[$2] { print "includes a higher layer: " $0; bad = 1 }
    $to == "src" && $(to + 1) != $2 { print "includes a private header: " $0; bad = 1 }
    END { exit bad }'
