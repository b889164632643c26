# Save this as .github/workflows/mesh.yml. Hosted Linux runners are virtual
# machines with sudo, which is all that a lab needs.
on: [push, pull_request]
jobs:
  mesh:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-go@v5
        with: { go-version: stable }
      - run: go install github.com/meshlab-emu/meshlab/cmd/meshlab@latest
      - run: sudo install "$(go env GOPATH)/bin/meshlab" /usr/local/bin
      - run: sudo apt-get update && sudo apt-get install -y iputils-ping iperf3
      - run: sudo meshlab test scenarios/*.toml --junit junit.xml --out artefacts
      - uses: actions/upload-artifact@v4
        if: failure()
        with: { name: meshlab, path: artefacts }
