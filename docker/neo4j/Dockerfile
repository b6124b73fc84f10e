FROM neo4j:5.26.29

# The image's own NEO4J_PLUGINS would download whichever GDS is newest, at every start.
ARG GDS_JAR=https://graphdatascience.ninja/neo4j-graph-data-science-2.13.9.jar
ADD --chmod=644 ${GDS_JAR} /var/lib/neo4j/plugins/graph-data-science.jar
ENV NEO4J_dbms_security_procedures_unrestricted="gds.*"
