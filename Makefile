GO ?= go
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo unknown)

# A C compiler brings libsecp256k1, which checks signatures faster, and the race
# detector. Without one, or with CGO_ENABLED=0, everything is pure Go.
CGO_ENABLED ?= $(shell echo 'int main(void) { return 0; }' | \
	$$($(GO) env CC) -include stdlib.h -x c -o /dev/null - >/dev/null 2>&1 && echo 1 || echo 0)
export CGO_ENABLED := $(CGO_ENABLED)
ifeq ($(CGO_ENABLED),1)
TAGS := libsecp256k1
RACE := -race
endif

PREFIX ?= /usr/local
PLATFORMS ?= linux_amd64 linux_arm64 darwin_amd64 darwin_arm64

LINTER_VERSION := 2.15.0
LINTER_DIR := $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/graspd/golangci-lint-$(LINTER_VERSION)

.PHONY: build install uninstall dist docs run test test-browser lint demo

build:
	$(GO) build -tags '$(TAGS)' -trimpath -ldflags '-X main.version=$(VERSION)' -o bin/graspd ./boot/graspd

# The shell expands this, so that PREFIX=~/.local works, and a path may have spaces.
export DESTDIR PREFIX
ROOT = root="$$PREFIX"; case "$$root" in "~" | "~/"*) root="$$HOME$${root\#?}";; esac; root="$$DESTDIR$$root"
COMPLETIONS := bash:bash-completion/completions/graspd zsh:zsh/site-functions/_graspd fish:fish/vendor_completions.d/graspd.fish

install: build install-built

# For sudo, whose PATH seldom has Go: make build && sudo make install-built
.PHONY: install-built
install-built:
	@set -e; umask 022; $(ROOT); \
	mkdir -p "$$root/bin"; \
	install -m 755 bin/graspd "$$root/bin/graspd"; \
	for entry in $(COMPLETIONS); do \
		file="$$root/share/$${entry#*:}"; \
		mkdir -p "$${file%/*}"; \
		bin/graspd completion "$${entry%%:*}" > "$$file"; \
	done; \
	echo "installed $$root/bin/graspd, and completions in $$root/share"

uninstall:
	@set -e; $(ROOT); \
	rm -f "$$root/bin/graspd"; \
	for entry in $(COMPLETIONS); do rm -f "$$root/share/$${entry#*:}"; done

# Pure Go, so that one machine can build for all, and no C library has to match.
dist:
	rm -rf dist
	@set -e; umask 022; \
	for platform in $(PLATFORMS); do \
		name="graspd_$(subst /,-,$(VERSION))_$$platform"; \
		echo "dist/$$name.tar.gz"; \
		CGO_ENABLED=0 GOOS="$${platform%_*}" GOARCH="$${platform#*_}" \
			$(GO) build -trimpath -ldflags '-s -w -X main.version=$(VERSION)' -o "dist/$$name/graspd" ./boot/graspd; \
		cp -R README.md docs $(wildcard LICENSE*) "dist/$$name"; \
		COPYFILE_DISABLE=1 tar -C dist -czf "dist/$$name.tar.gz" "$$name"; \
		rm -r "dist/$$name"; \
	done
	cd dist && $$(command -v sha256sum || echo shasum -a 256) *.tar.gz > SHA256SUMS

# Writes the table of settings into docs/configuration.md.
docs:
	$(GO) test -tags '$(TAGS)' -count=1 -run TestDocumentedTable ./boot/config -update

# make run ARGS='--log-level debug'
run: build
	bin/graspd serve $(ARGS)

test:
	$(GO) test -tags '$(TAGS)' $(RACE) ./...

# Needs Chromium.
test-browser:
	$(GO) test -tags '$(strip $(TAGS) browser)' ./boot/browser

# Uses the pinned linter from wherever it is, and otherwise builds it once (a few minutes).
lint:
	@for linter in golangci-lint "$$($(GO) env GOPATH)/bin/golangci-lint" "$(LINTER_DIR)/golangci-lint" ""; do \
		[ "$$("$$linter" version --short 2>/dev/null)" = $(LINTER_VERSION) ] && break; \
	done; \
	set -ex; \
	if [ -z "$$linter" ]; then \
		GOBIN="$(LINTER_DIR)" $(GO) install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v$(LINTER_VERSION); \
		linter="$(LINTER_DIR)/golangci-lint"; \
	fi; \
	"$$linter" run --allow-parallel-runners ./...
	$(GO) vet -tags '$(TAGS)' ./...

demo: build
	bin/graspd demo

# make bench ARGS='--scale 0.1 page thread'
.PHONY: bench
bench: build
	$(GO) build -tags '$(TAGS)' -trimpath -o bin/graspd-bench ./boot/bench
	bin/graspd-bench $(ARGS)

# Every target in turn: make fuzz FUZZTIME=30s. A finding is written to its package's testdata.
FUZZTIME ?= 5m
.PHONY: fuzz
fuzz:
	@set -e; for file in $$(grep -rl --include='*_test.go' '^func Fuzz' . | sort); do \
		for target in $$(sed -n 's/^func \(Fuzz[A-Za-z]*\)(.*/\1/p' $$file); do \
			echo "$$target in $${file%/*}"; \
			$(GO) test -tags '$(TAGS)' -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 100x $${file%/*}; \
		done; \
	done

# The long forms of boot/soak and boot/hostile, against bin/graspd: make soak ARGS='-rounds 1000 -seed 2' CHURN=1h
.PHONY: soak
soak: build
	$(GO) test -tags '$(TAGS)' -count=1 -timeout 0 -v ./boot/soak -graspd '$(CURDIR)/bin/graspd' -rounds 200 $(ARGS)
	$(GO) test -tags '$(TAGS)' -count=1 -timeout 0 -v ./boot/hostile -graspd '$(CURDIR)/bin/graspd' -churn $(or $(CHURN),20m)
