# Prints how many tests passed, failed and were skipped, from the output of any runner that a stage
# uses.

# scripts/test, run by a stage: its closing line has counted all that comes before
/^Testing on PostgreSQL /, /^total +[0-9]+ s$/ { next }

# GoogleTest, which lists failed and skipped tests a second time without their duration
/^\[       OK \] / { passed++ }
/^\[  FAILED  \] .* \([0-9]+ ms\)$/ { failed++ }
/^\[  SKIPPED \] .* \([0-9]+ ms\)$/ { skipped++ }

# pg_regress and the isolation tester: PostgreSQL 15, then later versions
/^test .* \.\.\. ok / || /^ok [0-9]+ +- .* [0-9]+ ms$/ { passed++ }
/^test .* \.\.\. FAILED/ || /^not ok [0-9]+ +- .* [0-9]+ ms$/ { failed++ }

# prove and pg_prove: a file that is skipped whole; with --directives, a skipped test; a file with
# failures; then the total, which includes the last two
/ \.\.+ skipped: / { skipped++ }
/^ok [0-9]+ .*# (skip|SKIP)/ { skipped++; passed-- }
/\(Wstat: .* Failed: [0-9]+\)$/ { failed += $NF; passed -= $NF }
/^Files=[0-9]+, Tests=[0-9]+,/ { passed += substr($2, length("Tests=") + 1) }

# our own programs
/^[0-9]+ passed, [0-9]+ failed(, [0-9]+ skipped)?$/ { passed += $1; failed += $3; skipped += $5 }
/^ok - .* # SKIP/ { skipped++; next }
/^ok - / { passed++ }
/^not ok - / { failed++ }

END { print passed + 0, failed + 0, skipped + 0 }
