# Copy this to .github/workflows/. It runs a CMake project's tests under openshim and shows the
# findings as code scanning alerts. It expects openshim's source in third_party/openshim.
name: openshim
on: [push, pull_request]

permissions:
  contents: read
  security-events: write

jobs:
  descriptors:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
        with:
          submodules: true

      - name: Install openshim
        run: |
          sudo apt-get update
          sudo apt-get install -y cmake pkg-config libseccomp-dev libdw-dev libjansson-dev
          cmake -S third_party/openshim -B "$RUNNER_TEMP/openshim" -DBUILD_TESTING=OFF
          cmake --build "$RUNNER_TEMP/openshim"
          sudo cmake --install "$RUNNER_TEMP/openshim"

      - name: Build with debug information
        run: cmake -B build -DCMAKE_BUILD_TYPE=Debug && cmake --build build

      - name: Run the tests
        run: openshim run --report findings.jsonl -- ctest --test-dir build

      - name: Convert the findings
        id: convert
        if: ${{ !cancelled() }}
        run: openshim report --format sarif findings.jsonl >findings.sarif

      - uses: github/codeql-action/upload-sarif@v4
        if: ${{ !cancelled() && steps.convert.outcome == 'success' }}
        with:
          sarif_file: findings.sarif
          category: openshim

      - name: Fail on an error
        run: openshim report --error-exitcode 1 findings.jsonl
