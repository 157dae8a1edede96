# Each archive is named for its system. A linux one carries CUDA if it was built on that
# kind of machine, since loading the driver takes cgo; the others use the CPU.
PLATFORMS = linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64

.PHONY: build test bench dist cuda test-cuda bench-cuda clean

build:
	go build -o rknn-gpu .

test:
	go test ./...

# Some of the benchmarks only: make bench ONLY="step core"
bench:
	go run ./bench $(ONLY)
	$(if $(ONLY),,go test -run '^$$' -bench TapeMachine ./graph/internal/tape)

dist:
	rm -rf dist
	set -e; host=$$(go env GOHOSTOS)/$$(go env GOHOSTARCH); for platform in $(PLATFORMS); do \
	  os=$${platform%/*}; arch=$${platform#*/}; name=rknn-gpu-$$os-$$arch; cgo=0; \
	  if [ $$os = linux ] && [ $$platform = $$host ]; then cgo=1; fi; \
	  mkdir -p dist/$$name; \
	  CGO_ENABLED=$$cgo GOOS=$$os GOARCH=$$arch go build -trimpath -ldflags='-s -w' -o dist/$$name/ .; \
	  cp -R README.md docs examples dist/$$name/; \
	  if [ $$os = windows ]; then (cd dist && zip -qr $$name.zip $$name); else tar -C dist -czf dist/$$name.tar.gz $$name; fi; \
	  rm -r dist/$$name; \
	  echo "$$name: $$([ $$cgo = 1 ] && echo 'CPU and CUDA' || echo CPU)"; \
	done

# These need CUDA 11.8 to 12.6 and cuDNN 8, and the last two a GPU: see docs/gpu.md.
cuda:
	go build -tags cuda -o rknn-gpu .

test-cuda:
	go test -tags cuda ./...

bench-cuda:
	go test -tags cuda -run '^$$' -bench GPU ./...

clean:
	rm -rf dist rknn-gpu
