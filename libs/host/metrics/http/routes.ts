import { route } from '#platform/http';

export const scrape = route({
  id: 'getMetrics',
  tag: 'Operations',
  summary: "This process's metrics, for Prometheus",
  method: 'GET',
  path: '/metrics',
  access: 'read',
  scope: 'installation',
  replies: { 200: { mediaTypes: ['text/plain'] } },
});
