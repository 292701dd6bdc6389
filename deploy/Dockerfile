# From the root of a clone: docker build -f deploy/Dockerfile -t naoproxy .
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -buildvcs=false -ldflags="-s -w" -o out/naoproxy .
RUN CGO_ENABLED=0 scripts/notices.sh >out/NOTICES.txt

FROM scratch
# For upstream_tls with no ca of its own.
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /src/out/ /
USER 65532:65532
# These yield to flags, to the usual variables and to a config file.
ENV NAOPROXY_DEFAULT_LISTEN=:2323
ENV NAOPROXY_DEFAULT_ADMIN=127.0.0.1:9323
ENV NAOPROXY_DEFAULT_LOG_FORMAT=json
# The health check has a socket of its own, so it works wherever a config puts the admin endpoint.
ENV NAOPROXY_HEALTH=unix:@naoproxy-health
EXPOSE 2323
HEALTHCHECK CMD ["/naoproxy", "health"]
ENTRYPOINT ["/naoproxy"]
CMD ["serve"]
