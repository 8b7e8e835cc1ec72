# Man pages, installation and the Debian package.

.PHONY: man install uninstall deb

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
DATADIR ?= $(PREFIX)/share
MANDIR ?= $(DATADIR)/man
DOCDIR ?= $(DATADIR)/doc/agekit
COMPLETIONDIR ?= $(DATADIR)/bash-completion/completions

MAN_PAGES = $(PROGRAMS:%=$(BUILD)/man/%.1)
PROFILES = $(wildcard profiles/*)
MANUAL = README.md $(shell find docs -name '*.md' -o -name '*.svg')

man: $(MAN_PAGES)

$(BUILD)/man/%.1: docs/man/%.1.in docs/man/common.in $(BUILD)/bin/% packaging/make-man.sh packaging/help-to-roff.awk
	$(call announce,MAN)
	$(Q)packaging/make-man.sh $(BUILD)/bin/$* $(VERSION) >$@

install:
	+@scripts/as-owner.sh $(MAKE) --no-print-directory all man
	install -D -m 755 -t '$(DESTDIR)$(BINDIR)' $(PROGRAMS:%=$(BUILD)/bin/%)
	install -D -m 644 -t '$(DESTDIR)$(MANDIR)/man1' $(MAN_PAGES)
	install -D -m 644 -t '$(DESTDIR)$(DATADIR)/agekit/profiles' $(PROFILES)
	$(Q)for name in $(PROGRAMS); do \
		install -D -m 644 packaging/completion.bash '$(DESTDIR)$(COMPLETIONDIR)'/$$name || exit; done
	$(Q)for file in $(MANUAL); do install -D -m 644 $$file '$(DESTDIR)$(DOCDIR)'/$$file || exit; done

uninstall:
	$(Q)for name in $(PROGRAMS); do rm -f '$(DESTDIR)$(BINDIR)'/$$name \
		'$(DESTDIR)$(MANDIR)'/man1/$$name.1 '$(DESTDIR)$(COMPLETIONDIR)'/$$name || exit; done
	$(Q)for file in $(PROFILES); do rm -f '$(DESTDIR)$(DATADIR)'/agekit/$$file || exit; done
	$(Q)for file in $(MANUAL); do rm -f '$(DESTDIR)$(DOCDIR)'/$$file || exit; done
	$(Q)for folder in '$(DESTDIR)$(DATADIR)/agekit' '$(DESTDIR)$(DOCDIR)'; do \
		[ ! -d "$$folder" ] || find "$$folder" -type d -empty -delete || exit; done

deb:
	@scripts/packages.sh offer build deb
	@scripts/as-owner.sh packaging/make-deb.sh $(VERSION) $(BUILD)
