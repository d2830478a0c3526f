FROM golang:1.26-alpine AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -ldflags=-s -o /out/sauss-stream ./cmd/sauss-stream
RUN CGO_ENABLED=0 scripts/notices.sh >/out/THIRD_PARTY_NOTICES.txt

# Alpine brings the authorities that TLS needs, a shell for pipelines, and wget for health checks.
FROM alpine:3.22
COPY --from=build /out/sauss-stream /usr/local/bin/sauss-stream
COPY --from=build /out/THIRD_PARTY_NOTICES.txt /usr/local/share/doc/sauss-stream/
USER 65534:65534
ENTRYPOINT ["sauss-stream"]
CMD ["--help"]
