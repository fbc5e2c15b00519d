FROM golang:1.26 AS build
# The image may have an older patch of Go than go.mod asks for.
ENV CGO_ENABLED=0 GOTOOLCHAIN=auto
WORKDIR /source
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=
RUN go build -trimpath -ldflags "-s -w -X main.release=$VERSION" -o /image/skyquery ./cmd/skyquery
# A new volume takes the owner of the folder that it is mounted on.
RUN mkdir -p /writable/tmp /writable/var/lib/skyquery /writable/var/cache/skyquery

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build --chown=65532:65532 /writable/ /
COPY --from=build /image/skyquery /skyquery
COPY LICENSE /
USER 65532:65532
ENV XDG_CACHE_HOME=/var/cache
EXPOSE 8765
ENTRYPOINT ["/skyquery"]
CMD ["serve", "--demo", "--listen=0.0.0.0:8765", "--data-dir=/var/lib/skyquery"]
