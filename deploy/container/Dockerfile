# From the top of the project: docker build -f deploy/container/Dockerfile -t pemea-gateway .
FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY Cargo.toml Cargo.lock build.rs README.md ./
COPY benches benches
COPY migrations migrations
COPY proto proto
COPY src src
RUN cargo build --release --locked --no-default-features

FROM debian:bookworm-slim
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --no-create-home pemea-gateway \
    && install -d -m 750 -o 10001 -g 10001 /etc/pemea-gateway
COPY --from=build /source/target/release/pemea-gateway /usr/bin/
USER 10001:10001
ENV PEMEA_CONFIG=/etc/pemea-gateway/gateway.toml
EXPOSE 5980 5981 5982 5983 5983/udp 5984 5985
ENTRYPOINT ["pemea-gateway"]
CMD ["serve"]
