#!/bin/sh
# Usage: table.sh VERSUS BASELINE NAME[/BASIS]...
# Prints a row for each problem, then the geometric mean of the ratios of those without a BASIS.
# Fails at the end if a row did.
set -u

versus=$1
baseline=$2
shift 2

rows=
status=0
"$versus" --header || exit
for name; do
    # Each problem has a process of its own, to start cold.
    row=$("$versus" "$baseline" "$name") || status=1
    [ -z "$row" ] || echo "$row"
    rows="$rows$row
"
done
echo "$rows" | awk 'NF && $1 !~ "/" { sum += log($10); count++ }
    END { if (count) printf "geometric mean of %d ratios: %.3g\n", count, exp(sum / count) }'
exit $status
