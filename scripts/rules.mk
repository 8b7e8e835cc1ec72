# The tests on another Debian release.

.PHONY: test-on

test-on:
	@scripts/test-on.sh '$(RELEASE)' $(foreach name,TESTS SANITIZE WERROR,$(if $($(name)),'$(name)=$($(name))'))
