# Reads test results, lists the skips and failures again, and counts. Fails if any test did.
# With -v echo=1 it also shows them as they come.
echo { print; fflush() }
/^ok / { passed++ }
/^skip / { skipped++; skips = skips $0 "\n" }
/^FAIL / { failed++; failures = failures $0 "\n" }
END {
	printf "\n%s%s%d passed, %d failed, %d skipped\n", skips, failures, passed, failed, skipped
	exit failed > 0 || passed + skipped == 0
}
