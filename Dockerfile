FROM python:3.11-slim

WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY app app
COPY workers workers
COPY migrations migrations
RUN pip install --no-cache-dir --constraint constraints.txt . && useradd --create-home valleyfill

USER valleyfill
WORKDIR /home/valleyfill
ENV NUMBA_CACHE_DIR=/home/valleyfill/.numba PYTHONUNBUFFERED=1
RUN python -c "from app.service.jobs.warm_up import warm_solvers; warm_solvers()"

EXPOSE 8000
HEALTHCHECK --interval=10s --start-period=60s \
    CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/health', timeout=5)"]
CMD ["valleyfill", "serve", "--host", "0.0.0.0", "--port", "8000"]
