# Targets that need root use sudo unless they have it, and install the Debian
# packages that they need.
PREFIX ?= /usr/local
MODULE := github.com/meshlab-emu/meshlab
LINTER_VERSION := v2.15.0
# Leaves out a Markdown engine that every daemon would otherwise initialise.
TAGS := urfave_cli_no_docs

export CGO_ENABLED := 0
export PATH := $(PATH):/usr/sbin:/sbin
MESHLAB := $(CURDIR)/bin/meshlab
LINTER := .tools/golangci-lint-$(LINTER_VERSION)/golangci-lint
AS_ROOT := $(if $(filter 0,$(shell id -u)),,sudo --preserve-env=HOME,MESHLAB_BINARY,MESHLAB_LONG env "PATH=$(PATH)")
# `make lint` runs vet.
GO_TEST := MESHLAB_BINARY=$(MESHLAB) go test -vet=off -count=1 $(if $(AS_ROOT),-exec '$(AS_ROOT)')

# These start real labs, so they get the machine to themselves, one at a time.
LIVE := ./e2e ./emu ./emu/emutest ./emu/view ./node
VIRTUAL = $(filter-out $(shell go list $(LIVE)),$(shell go list ./...))

.PHONY: build install demo test test-long test-tools lint docs fuzz mutate bench interop soak dist clean

build:
	go build -tags $(TAGS) -ldflags "-X $(MODULE)/internal/version.commit=$$(scripts/commit)" -o $(MESHLAB) ./cmd/meshlab

install: AS_OWNER = $(shell mkdir -p $(DESTDIR)$(PREFIX)/bin 2>/dev/null && test -w $(DESTDIR)$(PREFIX)/bin || echo sudo)
install: build
	$(AS_OWNER) install -D -m 755 $(MESHLAB) $(DESTDIR)$(PREFIX)/bin/meshlab
	$(AS_OWNER) scripts/install-extras $(MESHLAB) $(DESTDIR)$(PREFIX)

demo: build
	@scripts/need ping traceroute iperf3
	@$(AS_ROOT) scripts/demo $(MESHLAB)

test-tools:
	@scripts/need ping traceroute iperf3 tshark ip babeld batmand bird avahi-daemon avahi-resolve mosquitto mosquitto_sub tcpdump yggdrasil iptables nft xmllint script chromium sbatch slurmctld slurmd

# The same cases run every time. The long tests draw new ones.
test: export RAPID_SEED ?= 1
test:
	@$(MAKE) --no-print-directory -j 2 test-tools build
	@$(GO_TEST) $(VIRTUAL)
	@$(GO_TEST) -p 1 -parallel 6 $(LIVE)

test-long: export MESHLAB_LONG := 1
test-long: export RAPID_CHECKS ?= 5000
test-long: test-tools build
	@scripts/need zip unzip lintian
	@$(GO_TEST) -timeout 2h $(VIRTUAL)
	@$(GO_TEST) -timeout 2h -p 1 -parallel 4 $(LIVE)
	scripts/fuzz 20s

lint: $(LINTER)
	@test -z "$$(gofmt -l . | tee -a /dev/stderr)"
	go vet ./...
	GOOS=darwin go vet ./cmd/...
	GOOS=windows go vet ./cmd/...
	$(LINTER) run
	go run ./scripts/apicheck
	scripts/check-viewer

$(LINTER):
	GOBIN=$(CURDIR)/$(@D) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINTER_VERSION)

# Rewrites the manual's generated tables from the descriptions in the code.
docs:
	go test -vet=off ./cmd -run TestTheManualsTables -rewrite

fuzz:
	scripts/fuzz 1m

MUTATE ?= linkshaper
mutate:
	scripts/mutate $(MUTATE)

bench: build
	@scripts/need ping iperf3 ip vde_switch ns jq sysctl sbatch slurmctld slurmd
	go build -o bin/bench ./scripts/bench
	scripts/peers/build-released bin/meshlab-0.1.0
	$(AS_ROOT) bin/bench $(BENCH)

interop: build
	$(AS_ROOT) scripts/interop/run

soak: build
	@scripts/need ping
	$(AS_ROOT) scripts/soak $(MESHLAB) 3600

dist: build
	@scripts/need zip lintian
	GOFLAGS=-trimpath scripts/dist $(MESHLAB) dist
	lintian --fail-on error dist/*.deb

clean:
	rm -rf bin dist .tools
