FROM python:3.12-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/ratingshift \
    && /opt/ratingshift/bin/pip install --no-cache-dir -c constraints.txt '.[arrow,cluster]'

FROM python:3.12-slim
RUN useradd --uid 10001 --create-home ratingshift && install -d -o ratingshift /data
COPY --from=build /opt/ratingshift /opt/ratingshift
ENV PATH=/opt/ratingshift/bin:$PATH \
    RATINGSHIFT_DATABASE_URL=sqlite:////data/ratingshift.sqlite3
USER 10001
WORKDIR /home/ratingshift
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000); c.request('GET', '/healthz'); exit(c.getresponse().status != 200)"]
CMD ["ratingshift", "serve", "--host", "0.0.0.0"]
