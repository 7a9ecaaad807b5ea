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

LINTER_VERSION := 2.15.0
LINTER_DIR := $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/graspd/golangci-lint-$(LINTER_VERSION)

.PHONY: build run test test-browser lint demo

build:
	$(GO) build -tags '$(TAGS)' -trimpath -ldflags '-X main.version=$(VERSION)' -o bin/graspd ./boot/graspd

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
