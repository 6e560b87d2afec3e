services:
  ratingshift:
    build: .
    environment:
      RATINGSHIFT_DATABASE_URL: postgresql://ratingshift@postgres/ratingshift
      # Apart from the URL, so that the password may hold any character.
      PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD, for example in a file named .env}
      # Set it to tcp://scheduler:8786 with --profile cluster; see docs/jobs.md.
      RATINGSHIFT_DASK_SCHEDULER: ${RATINGSHIFT_DASK_SCHEDULER:-}
    networks: [default, cluster]
    ports:
      - "127.0.0.1:8000:8000"
    stop_grace_period: 105s
    depends_on:
      postgres:
        condition: service_healthy
    restart: unless-stopped

  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: ratingshift
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "ratingshift"]
      interval: 5s
      retries: 20
    restart: unless-stopped

  scheduler:
    profiles: [cluster]
    build: .
    command: ["dask", "scheduler", "--port", "8786", "--no-dashboard"]
    networks: [cluster]
    healthcheck:
      test: ["CMD", "python", "-c", "import socket; socket.create_connection(('127.0.0.1', 8786), 3)"]
      interval: 5s
      retries: 20
    restart: unless-stopped

  worker:
    profiles: [cluster]
    build: .
    command: ["dask", "worker", "tcp://scheduler:8786", "--no-dashboard"]
    networks: [cluster]
    depends_on:
      scheduler:
        condition: service_healthy
    healthcheck:
      disable: true # the image's own check is for the service
    deploy:
      replicas: 2
    restart: unless-stopped

networks:
  # Dask runs whatever it is sent, so its network has no way in from outside, or to the database.
  cluster:
    internal: true

volumes:
  postgres:
