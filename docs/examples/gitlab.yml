# Add this to .gitlab-ci.yml. The runner needs privileged = true under [runners.docker].
mesh:
  image: golang:1.26
  tags: [privileged]
  script:
    - apt-get update && apt-get install -y iputils-ping iperf3
    - go install github.com/meshlab-emu/meshlab/cmd/meshlab@latest
    - meshlab test scenarios/*.toml --junit junit.xml --out artefacts
  artifacts:
    when: always
    paths: [artefacts]
    reports: { junit: junit.xml }
