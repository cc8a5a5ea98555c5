#!/bin/sh
# Usage: [RUNNER='command ...'] run-programs.sh PROGRAM...
# Runs each program and keeps its output in PROGRAM.log. Exit status 0 is a pass.
set -u

passed=0
failed=0
for program; do
    # shellcheck disable=SC2086
    if ${RUNNER:-} "$program" >"$program.log" 2>&1 </dev/null; then
        echo "ok      $program"
        passed=$((passed + 1))
    else
        echo "FAILED  $program (exit status $?)"
        tail -n 40 "$program.log"
        failed=$((failed + 1))
    fi
done
echo "$passed passed, $failed failed"
[ "$failed" = 0 ] && [ "$passed" != 0 ]
