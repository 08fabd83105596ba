FROM python:3.11-slim
COPY . /source
RUN pip install --no-cache-dir --constraint /source/constraints.txt /source \
    && rm -r /source \
    && useradd --create-home onwing \
    && install -d -o onwing /data
USER onwing
ENV ONWING_DATA_DIR=/data
VOLUME /data
EXPOSE 8000
ENTRYPOINT ["onwing"]
CMD ["serve", "--host", "0.0.0.0"]
